"""What a run gives its caller."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from emu.results.folder import flatten


@dataclass(frozen=True)
class Result:
    summary: dict[str, Any]
    """What summary.json holds."""
    folder: Path | None
    distributions: dict[str, dict[int, int]] = field(default_factory=dict, repr=False)
    """For `delay` and `nodal_delay`: how often each value, in slots, occurred."""

    def __getitem__(self, key: str) -> Any:
        """A value of the summary by its dotted name, as in `result["delivery_time.mean"]`."""
        value: Any = self.summary
        for part in key.split("."):
            value = value[part]
        return value

    def flat(self) -> dict[str, Any]:
        """All values under their dotted names."""
        return flatten(self.summary)
