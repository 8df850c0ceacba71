"""Where a scenario's raw tables come from: files, built-in names and overrides."""

import tomllib
from collections.abc import Iterable, Mapping
from copy import deepcopy
from os import PathLike
from pathlib import Path
from typing import Any

from emu.errors import InputError, suggest
from emu.scenario.attachments import relative_to
from emu.text import read_text


def built_in() -> dict[str, Path]:
    packaged = Path(__file__).with_name("built_in")
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "scenarios"
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def locate(source: str | PathLike[str]) -> Path:
    path, known = Path(source), built_in()
    if str(source) in known and not path.is_file():
        return known[str(source)]
    if not path.exists():
        raise InputError(f"{source} is neither a file nor a built-in scenario. {suggest(str(source), known)}")
    return path


def read(source: str | PathLike[str]) -> dict[str, Any]:
    """The tables of a scenario file. Its paths are taken as relative to the file."""
    path = locate(source)
    try:
        tables = tomllib.loads(read_text(path))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from None
    return relative_to(path.absolute().parent, tables)


def parse_settings(settings: Iterable[str]) -> dict[str, Any]:
    """`KEY=VALUE` pairs. A value is TOML, or else text that needs no quotes."""
    overrides = {}
    for setting in settings:
        key, equals, text = (part.strip() for part in setting.partition("="))
        if not key or not equals:
            raise InputError(f"--set {setting} is not KEY=VALUE. Write it like --set control.loss=0.1.")
        try:
            overrides[key] = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            overrides[key] = text
    return overrides


def override(tables: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of the tables with dotted keys set. A table given as a value replaces the whole table."""
    result = deepcopy(dict(tables))
    for dotted, value in overrides.items():
        *parents, key = dotted.split(".")
        table = result
        for parent in parents:
            table = table.setdefault(parent, {})
            if not isinstance(table, dict):
                raise InputError(f"{dotted} cannot be set, as {parent} is not a table. Set {parent} itself.")
        table[key] = deepcopy(value)
    return result
