"""A user's file, opened once, and seen as text, as JSON or as rows by whoever needs that."""

import re
from collections.abc import Callable, Collection
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

from emu.errors import InputError
from emu.files.code_pages import decode_legacy
from emu.files.documents import parse_json
from emu.files.tables.grid import Grid, read_grid
from emu.files.tables.workbook import is_workbook, read_sheet
from emu.files.text import as_text, is_undecoded, quote, read_unzipped

Found = TypeVar("Found")

_ABOVE = re.compile(r"\s*+(?:(?://|#).*+\s*+)*+")
_JSON = re.compile(r'\{|\[\s*+(?:[\[{"\]]|\Z)|/\*(?>(?s:.*?)\*/)\s*+[{\[]')
_SHEETS = {"topology": "topology|network|node|position|link|edge|matrix", "traffic": "flow|traffic|connection"}


class Source:
    """`table` is the part of the scenario that names the file. `names` are those that the file is expected to use."""

    def __init__(
        self, path: Path, table: str, encoding: str | None, sheet: str | None, names: Collection[str] = ()
    ) -> None:
        self.path = path
        self.table = table
        self.names = names
        self.notes: list[str] = []
        """What was assumed in reading it."""
        self._found: dict[object, Any] = {}
        self.suffix = Path(path.name.lower().removesuffix(".gz")).suffix
        data = read_unzipped(path)
        self.is_workbook = is_workbook(path, data)
        key, value = ("encoding", encoding) if self.is_workbook else ("sheet", sheet)
        if value is not None:
            what = "a workbook" if self.is_workbook else "not a workbook"
            raise InputError(f"{table}.{key} = {quote(value)} would be ignored as {path} is {what}. Remove it.")
        self.text = "" if self.is_workbook else self._decoded(as_text(path, data, encoding, f"{table}.encoding"))
        if self.is_workbook:
            self.grid = read_sheet(
                path, data, sheet, f"{table}.sheet", _SHEETS.get(table, _SHEETS["topology"]), self.notes
            )
        self.start = above.end() if (above := _ABOVE.match(self.text)) else 0
        """Where the text begins, below any comments."""

    def _decoded(self, text: str) -> str:
        if not is_undecoded(text):
            return text
        decoded, page = decode_legacy(text, self.names)
        for number, (line, spelt) in enumerate(zip(text.split("\n"), decoded.split("\n"), strict=True), 1):
            if is_undecoded(line) and not line.lstrip().startswith(("# ", "% ", "//", "<!--")):
                word = next((word for word in re.split(r'[\s,;|"<>]', spelt) if not word.isascii()), spelt)
                self.notes.append(
                    f"it is not UTF-8, so the code page {page} is assumed, which gives {quote(word)} in line {number}. "
                    f"If that is misspelt, set {self.table}.encoding"
                )
                break
        return decoded

    def once(self, search: Callable[["Source"], Found]) -> Found:
        """What is found in recognising a form serves to read it too."""
        if search not in self._found:
            self._found[search] = search(self)
        found: Found = self._found[search]
        return found

    def begins(self, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return pattern.match(self.text, self.start)

    @cached_property
    def json(self) -> Any:
        """None if the text does not begin as JSON does."""
        return parse_json(self.path, self.text) if self.begins(_JSON) else None

    @cached_property
    def grid(self) -> Grid:
        return read_grid(self.path, self.text, self.names)
