"""What it takes to set the points of several sweeps side by side."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from emu.errors import InputError
from launcher.sweeps.labels import Label
from launcher.sweeps.manifest import Manifest, Point

SCHEDULER = "scheduler.name"


def varied_in_all(manifests: Mapping[str, Manifest]) -> list[str]:
    """The keys that tell the points apart. A sweep of one scheduler goes with one that varies the scheduler."""
    (first_name, first), *_ = manifests.items()
    for name, manifest in manifests.items():
        if (set(manifest.varied) ^ set(first.varied)) - {SCHEDULER}:
            keys = (", ".join(one.varied) or "nothing" for one in (first, manifest))
            raise InputError(f"{first_name} varies {next(keys)}, and {name} {next(keys)}. Give each on its own.")
    return max((manifest.varied for manifest in manifests.values()), key=len)


def labels_at(point: Point, varied: Iterable[str]) -> dict[str, Label]:
    """The scheduler is the only one of these keys that its sweep may lack."""
    return {key: point.labels.get(key, Path(point.scheduler).name) for key in varied}
