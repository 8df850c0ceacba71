"""Scenarios that an earlier lvemu saved, made to repeat as they ran."""

from pathlib import Path
from typing import Any

from emu.scenario.attachments import map_paths

_WRITTEN_OUT = {"format", "decimal", "columns", "quality", "min_quality", "link_types", "nodes", "size"}
"""Keys of `[topology]` that only lvemu writes all at once, as no one file has a use for them all."""


def migrate(tables: dict[str, Any], path: Path) -> dict[str, Any]:
    """One that was saved without `guess_files` had its files guessed at. That of a sweep has only the user's keys."""
    topology = tables.get("topology")
    is_of_run = isinstance(topology, dict) and topology.keys() >= _WRITTEN_OUT
    is_of_sweep = path.name == "scenario.toml" and path.with_name("sweep.json").exists()
    return {"guess_files": True, **tables} if (is_of_run or is_of_sweep) and _names_a_file(tables) else tables


def _names_a_file(tables: dict[str, Any]) -> bool:
    found: dict[Path, Path] = {}
    map_paths(tables, lambda path: found.setdefault(path, path))
    return bool(found)
