"""Keeps the text in a CSV file from running as a formula in a spreadsheet."""

import re
from typing import TypeVar

_Cell = TypeVar("_Cell")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def as_text(value: _Cell) -> _Cell | str:
    """The value, with an apostrophe in front if a spreadsheet would take it as a formula."""
    return f"'{value}" if isinstance(value, str) and _needs_apostrophe(value) else value


def from_text(cell: str) -> str:
    """Undoes `as_text`."""
    return cell[1:] if cell.startswith("'") and _needs_apostrophe(cell) else cell


def _needs_apostrophe(value: str) -> bool:
    # A formula behind apostrophes of its own gets one more, or two names could share a cell's text.
    bare = value.lstrip("'")
    return bare.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(bare)
