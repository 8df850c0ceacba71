"""The radio and the frame that a run had, with all that its profile filled in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from launcher.wording import counted, exact


@dataclass(frozen=True)
class Setting:
    profile: str = "none"
    is_sinr: bool = False
    bit_rate: float = 0
    packet_bytes: int = 0
    access: str | None = None
    rounds: int = 0
    round_ms: float = 0
    slots: int = 0
    slot_ms: float = 0
    speaks_in_slots: bool = False
    measures_propagation: bool = True
    discovers: bool = False
    mobility: Mapping[str, Any] | None = None
    """That table, with the path of the file that is followed. None if nothing moves."""

    @classmethod
    def of(cls, scenario: Mapping[str, Any]) -> Self:
        """From the tables of a run's scenario.toml. That of an earlier release lacks some keys."""
        radio, control, frame = scenario["radio"], scenario["control"], scenario["frame"]
        mobility = {"kind": "none", "path": scenario["topology"].get("path"), **scenario.get("mobility", {})}
        return cls(
            radio.get("profile", "none"),
            radio.get("model") == "sinr",
            radio["bit_rate"],
            radio["packet_bytes"],
            control.get("access"),
            0 if control["mode"] == "ideal" else control["rounds"],
            control["round_ms"],
            frame["slots"],
            frame["slot_ms"],
            "piggyback_bytes" in control,
            scenario.get("output", {}).get("propagation", True),
            scenario.get("recovery", {}).get("discovery", False),
            None if mobility["kind"] == "none" else mobility,
        )

    @property
    def has_profile(self) -> bool:
        return self.profile != "none"

    def lines(self) -> dict[str, str]:
        """For the terminal, by label."""
        return {"radio": f"{self.radio()}, {self.rules()}", "frame": self.frame()} if self.has_profile else {}

    def radio(self) -> str:
        scale, unit = next(
            (pair for pair in ((1e6, "Mbit/s"), (1e3, "kbit/s")) if self.bit_rate >= pair[0]), (1, "bit/s")
        )
        return f"{self.profile} at {exact(self.bit_rate / scale)} {unit}"

    def rules(self) -> str:
        access = f", control by {self.access.upper()}" if self.access else ""
        reception = "SINR" if self.is_sinr else "range"
        return f"packets of {counted(self.packet_bytes, 'byte')}, reception by {reception}{access}"

    def frame(self) -> str:
        rounds = f"{counted(self.rounds, 'round')} of {exact(self.round_ms)} ms" if self.rounds else "no rounds"
        total_ms = self.rounds * self.round_ms + self.slots * self.slot_ms
        return f"{exact(total_ms)} ms: {rounds} and {counted(self.slots, 'slot')} of {exact(self.slot_ms)} ms"
