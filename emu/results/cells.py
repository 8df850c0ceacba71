"""Keeps the text in a CSV file from running as a formula in a spreadsheet."""

import re
from typing import TypeVar

_Cell = TypeVar("_Cell")

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)


def as_text(value: _Cell) -> _Cell | str:
    """The value, with an apostrophe in front if a spreadsheet would take it as a formula."""
    if isinstance(value, str) and value.startswith(_FORMULA_STARTS) and not _NUMBER.fullmatch(value):
        return f"'{value}"
    return value
