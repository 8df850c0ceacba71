"""The keys of a saved run's or sweep's scenario, in a form that can be compared."""

import tomllib
from collections.abc import Collection, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from emu.files.text import read_text
from emu.results.folder import SCENARIO, flatten
from emu.scenario.attachments import content_hash, map_paths
from emu.scenario.keys import Keys
from emu.scenario.stored import migrate
from launcher.reports.saved_run import reading

_DECIDE_NOTHING = ("description", "sweep")


@cache
def _defaults() -> dict[str, Any]:
    return flatten(Keys().model_dump(exclude_none=True))


def saved_keys(folder: Path) -> dict[str, Any]:
    # As plain tables: loading the scenario would run the code of a scheduler that it names.
    with reading(folder / SCENARIO):
        tables = migrate(tomllib.loads(read_text(folder / SCENARIO)), folder / SCENARIO)
        tables = map_paths(tables, partial(_stamped, folder))
    # A key that came with a later release was as at its default.
    keys = _defaults() | flatten(tables)
    if keys["control.mode"] == "ideal":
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
