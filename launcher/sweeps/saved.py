"""What each point of a saved sweep was given. Working it out runs none of the user's code."""

import tomllib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from emu.files.text import read_text
from emu.results.folder import SCENARIO, flatten
from emu.scenario.stored import open_saved
from launcher.sweeps.axes import resolve, split
from launcher.sweeps.labels import Label


def saved_tables(folder: Path) -> dict[str, Any]:
    """As plain tables: loading the scenario would run the code of a scheduler that it names."""
    return open_saved(tomllib.loads(read_text(folder / SCENARIO)), folder / SCENARIO).tables


def keys_by_point(tables: Mapping[str, Any], points: Sequence[Mapping[str, Label]]) -> list[dict[str, Any]]:
    """The dotted keys as they were written, with no defaults. `points` are all the labels, in the manifest's order."""
    base, axes = split(tables, {})
    values = {key: dict(zip(dict.fromkeys(point[key] for point in points), axes[key], strict=True)) for key in axes}
    choices = ({key: values[key][label] for key, label in point.items()} for point in points)
    return [flatten(resolve(base, choice)) for choice in choices]


def given_unit_ms(keys: Mapping[str, Any]) -> float | None:
    """Not the scenario's own value, which a radio profile fills in with the length of a slot."""
    return next((float(value) for key, value in keys.items() if key.lower() == "traffic.unit_ms" and value), None)


def other_keys(ours: Mapping[str, Any], theirs: Mapping[str, Any], but: Iterable[str] = ()) -> list[str]:
    """Those with another value, or that only one of the two has. `but` names keys or tables to pass over."""
    passed = tuple(f"{key}." for key in but)
    return [key for key in {**ours, **theirs} if ours.get(key) != theirs.get(key) and not f"{key}.".startswith(passed)]
