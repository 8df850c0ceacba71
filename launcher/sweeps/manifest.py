"""sweep.json: what a sweep's folder is a sweep of. Reading it runs none of the user's code."""

import json
import logging
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Self

from emu.errors import InputError
from emu.files.text import read_text
from emu.results.folder import SCENARIO
from launcher.sweeps.labels import Label
from launcher.sweeps.saved import given_unit_ms, keys_by_point, saved_tables

log = logging.getLogger("lvemu")

FORMAT = 1
MANIFEST = "sweep.json"


@dataclass(frozen=True)
class Point:
    labels: dict[str, Label]
    """Its value of each varied key."""
    scheduler: str
    traffic: str
    ideal: bool
    profile: str = "none"
    unit_ms: float | None = None
    """What the traffic's times count in, if the scenario says, and that is not slots."""


@dataclass(frozen=True)
class Manifest:
    version: str
    identity: str
    """A hash of all that decides the rows, but for how many there are."""
    description: str
    seed: int
    runs: int
    x: str | None
    metrics: list[str] | None
    points: list[Point]

    @property
    def varied(self) -> list[str]:
        return list(self.points[0].labels)

    @property
    def has_profile(self) -> bool:
        return any(point.profile != "none" for point in self.points)

    def values(self, key: str) -> list[Label]:
        return list(dict.fromkeys(point.labels[key] for point in self.points))

    def to_json(self) -> str:
        return json.dumps({"format": FORMAT, **asdict(self)}, indent=2)

    @classmethod
    def read(cls, folder: Path) -> Self:
        path = folder / MANIFEST
        content = read_text(path)
        try:
            fields = json.loads(content)
            if (found := fields.pop("format")) == FORMAT:
                return cls(**{**fields, "points": _points(fields["points"], folder)})
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path} is damaged. Restore it, or sweep again into another --out.") from None
        raise InputError(f"{path} has format {found}, and this lvemu reads {FORMAT}. Use the lvemu that wrote it.")


def _points(stored: list[dict[str, Any]], folder: Path) -> list[Point]:
    if all("unit_ms" in point for point in stored):
        return [Point(**point) for point in stored]
    # An earlier release left the unit to the scenario beside it.
    labels = [point["labels"] for point in stored]
    try:
        units = list(map(given_unit_ms, keys_by_point(saved_tables(folder), labels)))
    except (InputError, ValueError, LookupError):
        log.warning("%s is missing or damaged, so the traffic's times are taken to be in slots.", folder / SCENARIO)
        units = [None] * len(stored)
    return [replace(Point(**point), unit_ms=unit) for point, unit in zip(stored, units, strict=True)]
