"""From text to lines, and from a line to its cells."""

import csv
import re
from collections.abc import Sequence
from pathlib import Path
from typing import TypeAlias

from emu.errors import InputError
from emu.limits import MAX_ROWS, too_many
from emu.text import quote

Line: TypeAlias = tuple[int, str]

SPACES = " "
"""As a delimiter: any run of spaces and tabs."""

_BLANK = " \t\xa0\u200b\u3000"
_EMPTY = re.compile(r"""[\s,;|"]*+$|\s*"?sep=.?"?[\s,;]*$""", re.IGNORECASE)
_COMMENT = re.compile(r'\s*(?:#|%|//|"# )')
_REMARK = re.compile(r"\s#(?:\s.*)?$")
_WORD = re.compile(r'"((?:[^"]|"")*+)"(?!\S)|(#.*)|(\{[^{}]*+\}|\S+)')
_ATTRIBUTES = re.compile(r"\s\{[^{}]*+\}$")
_QUOTED = re.compile(r'"[^"]*+"')
_DECIMAL_COMMA = re.compile(r"(?<=\s)[-+\u2212]?\d++,\d++(?:[eE][-+]?\d+)?(?!\S)")


def split_lines(path: Path, text: str) -> tuple[list[Line], list[Line]]:
    """The lines that have content, and the comments without their signs, each with its number."""
    if text.count("\n") > MAX_ROWS:
        raise too_many(path, MAX_ROWS, "lines")
    content, comments = [], []
    for number, line in enumerate(text.split("\n"), 1):
        if _COMMENT.match(line):
            comments.append((number, line.lstrip(_BLANK + '"').lstrip("#%/")))
        elif not _EMPTY.match(line):
            content.append((number, line))
    return content, comments


def find_delimiter(lines: Sequence[Line]) -> str:
    """By the later lines, as a title may hold anything."""
    sample = [_bare(line) for _, line in lines[len(lines) // 2 :][:200]]
    for delimiter in "\t;|,":
        if delimiter == ",":
            sample = [_DECIMAL_COMMA.sub("", line) for line in sample]
        if 2 * sum(delimiter in line for line in sample) >= max(1, len(sample)):
            return delimiter
    return SPACES


def _bare(line: str) -> str:
    return _ATTRIBUTES.sub("", _REMARK.sub("", _QUOTED.sub("q", line)).strip())


def split_cells(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    """Trimmed, and with no empty cells at the end."""
    if delimiter == SPACES:
        cells = [word or quoted.replace('""', '"') for quoted, remark, word in _WORD.findall(line) if not remark]
    else:
        remark = _REMARK.search(line) if "#" in line else None
        if remark and line.count('"', 0, remark.start()) % 2 == 0:
            line = line[: remark.start()]
        cells = _unquote(path, number, line, delimiter) if '"' in line else line.split(delimiter)
    cells = [cell.strip(_BLANK) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _unquote(path: Path, number: int, line: str, delimiter: str) -> list[str]:
    # The newline ends up in a cell only if its quote is still open.
    try:
        cells = next(csv.reader([f"{line}\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise InputError(f"{path}, line {number}: {quote(line)} is not a row ({error}). Correct it.") from None
    if cells[-1].endswith("\n"):
        raise InputError(f"{path}, line {number}: {quote(line)} leaves a quote open. Close it on the same line.")
    return cells
