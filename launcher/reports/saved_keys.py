"""The keys of a saved run's or sweep's scenario, in a form that can be compared."""

from collections.abc import Collection, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from typing import Any

from emu.results.folder import SCENARIO, flatten
from emu.scenario.attachments import content_hash, map_paths
from emu.scenario.keys import Keys
from launcher.reports.saved_run import reading
from launcher.sweeps.labels import Label
from launcher.sweeps.saved import keys_by_point, saved_tables

_DECIDE_NOTHING = ("description", "sweep")


@cache
def _defaults() -> dict[str, Any]:
    return flatten(Keys().model_dump(exclude_none=True))


def saved_keys(folder: Path) -> dict[str, Any]:
    """Of a run, whose scenario has every key written out."""
    with reading(folder / SCENARIO):
        return _deciding(flatten(_stamped_tables(folder)))


def point_keys(folder: Path, points: Sequence[Mapping[str, Label]]) -> list[dict[str, Any]]:
    """Of a sweep's points, with no defaults: a key that is left out may follow others, as with a radio profile."""
    with reading(folder / SCENARIO):
        return list(map(_deciding, keys_by_point(_stamped_tables(folder), points)))


def _stamped_tables(folder: Path) -> dict[str, Any]:
    tables: dict[str, Any] = map_paths(saved_tables(folder), partial(_stamped, folder))
    return tables


def _deciding(keys: dict[str, Any]) -> dict[str, Any]:
    if keys.get("control.mode") == "ideal":
        keys = {key: value for key, value in keys.items() if key == "control.mode" or not key.startswith("control.")}
    return {key: value for key, value in keys.items() if key.partition(".")[0] not in _DECIDE_NOTHING}


def _stamped(folder: Path, path: Path) -> Path:
    """Two scenarios may have had different files of one name."""
    stamp = content_hash(folder / path.name)[:6]
    return Path(f"{path.name.removeprefix('input-')}@{stamp}")


def differing(scenarios: Collection[Mapping[str, Any]]) -> list[str]:
    """A run under ideal control lacks the keys of control, which is no difference where the others left them alone."""
    found = []
    for key in {key: None for keys in scenarios for key in keys}:
        first, *others = (keys.get(key, _defaults().get(key)) for keys in scenarios)
        if any(other != first for other in others):
            found.append(key)
    return found
