"""A table's header and rows, told apart from its title and comments."""

import re
from collections import Counter
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from emu.errors import InputError
from emu.tabular.cells import SPACES, Line, find_delimiter, split_cells, split_lines
from emu.tabular.numbers import is_numeric
from emu.text import quote

_TOP = 50
"""The header is looked for in this many rows."""
_UNIT = re.compile(r"[(\[](?:m|met(?:er|re)s?|deg|degrees?|°|slots?)[)\]]", re.IGNORECASE)
_NOT_LETTERS = re.compile(r"[\W_]+")


class Row(NamedTuple):
    line: int
    cells: list[str]


def plain(heading: str) -> str:
    """A heading without its letter case, its punctuation, and a unit that changes nothing."""
    return _NOT_LETTERS.sub("", _UNIT.sub("", heading)).lower()


def vocabulary(**spellings: str) -> dict[str, str]:
    """From headings to what they mean. Of two that mean the same, the one listed first is used."""
    return {plain(word): role for role, words in spellings.items() for word in [*words.split(), role]}


@dataclass
class Table:
    path: Path
    delimiter: str
    rows: list[Row]
    header: Row | None = None
    title: list[Row] = field(default_factory=list)
    commented_out: int = 0

    def columns(self, words: Mapping[str, str]) -> dict[str, int]:
        """Where the header puts each thing that it names."""
        found: dict[str, int] = {}
        if self.header:
            headings = list(map(plain, self.header.cells))
            for word, role in words.items():
                if headings.count(word) > 1:
                    raise InputError(f'{self.path}, line {self.header.line}: two columns are "{word}". Rename one.')
                if word in headings:
                    found.setdefault(role, headings.index(word))
        return found

    def unused(self, columns: Mapping[str, int]) -> list[str]:
        taken = set(columns.values())
        return [cell for at, cell in enumerate(self.header.cells if self.header else ()) if cell and at not in taken]

    def records(self, columns: Mapping[str, int], width: int) -> Iterator[tuple[int, dict[str, str]]]:
        """Each row's line, and those of its cells that are not empty."""
        # Between spaces an empty cell cannot be seen, and the next one would take its place.
        least = width if self.delimiter == SPACES and len(columns) < width else 0
        for line, cells in self.rows:
            if not least <= len(cells) <= width:
                raise InputError(
                    f"{self.path}, line {line}: {self.show(cells)} has {len(cells)} cells, but the table has {width} "
                    "columns. Correct it, and put quotes around a cell that holds a space or a comma."
                )
            yield line, {role: cells[at] for role, at in columns.items() if at < len(cells) and cells[at]}

    def show(self, cells: Sequence[str]) -> str:
        return quote(self.delimiter.join(cells))

    @property
    def usual_width(self) -> int:
        return _usual_width(self.rows)

    @property
    def is_even(self) -> bool:
        return len({len(row.cells) for row in [*self.rows, *([self.header] if self.header else [])]}) == 1


def read_table(path: Path, text: str, words: Mapping[str, str], names: Collection[str] = ()) -> Table:
    """`words` are the headings to look for. A row that begins with one of `names` is not a title."""
    lines, comments = split_lines(path, text)
    table = _arrange(path, lines, comments, find_delimiter(lines), words, names)
    if table.delimiter == "\t" and (not table.is_even or any(map(_holds_two_numbers, table.rows[:_TOP]))):
        # Tabs typed to line the columns up, and not to set cells apart.
        spaced = _arrange(path, lines, comments, SPACES, words, names)
        if spaced.is_even and (spaced.header or not (table.header or names)):
            table = spaced
    if not table.rows:
        raise InputError(f"{path} has no rows. Check that it is the right file.")
    return table


def _holds_two_numbers(row: Row) -> bool:
    return any(" " in cell and not is_numeric(cell) and all(map(is_numeric, cell.split())) for cell in row.cells)


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows[len(rows) // 2 :])
    return max(widths, key=lambda width: (widths[width], width), default=0)


def _arrange(
    path: Path,
    lines: list[Line],
    comments: list[Line],
    delimiter: str,
    words: Mapping[str, str],
    names: Collection[str],
) -> Table:
    rows = [Row(number, cells) for number, line in lines if (cells := split_cells(path, number, line, delimiter))]
    if margin := min((next(at for at, cell in enumerate(row.cells) if cell) for row in rows), default=0):
        rows = [Row(line, cells[margin:]) for line, cells in rows]
    table = Table(path, delimiter, rows)
    if not (rows and _take_header(table, words)):
        _take_title(table, names)
    if table.rows and not table.header:
        table.header = _commented_header(comments, table, words)
    if table.rows:
        width, first = table.usual_width, table.header.line if table.header else 0
        parts = (text.split(delimiter.strip(" ") or None) for at, text in comments if at > first and text[:1].strip())
        table.commented_out = sum(len(cells) == width for cells in parts)
    return table


def _take_header(table: Table, words: Mapping[str, str]) -> bool:
    """The row with the most known headings, if any has two."""
    rows, width = table.rows, table.usual_width
    best, at, header = 1, 0, None
    for index, (line, cells) in enumerate(rows[:_TOP]):
        if table.delimiter == SPACES:
            cells = [cell for cell in cells if not _UNIT.fullmatch(cell)]
        known = [cell for cell in cells if plain(cell) in words]
        is_prose = table.delimiter == SPACES and len(cells) != width and len(known) < len(cells) - 1
        if len(known) > best and not is_prose and not _is_link(cells, known, rows, index):
            best, at, header = len(known), index, Row(line, cells)
    if header is None:
        return False
    table.header, table.title, table.rows = header, rows[:at], rows[at + 1 :]
    for row in table.title:
        if table.rows and _is_like(row, table.rows):
            raise InputError(
                f"{table.path}, line {row.line}: {table.show(row.cells)} looks like a row, but is above the header "
                f"in line {header.line}. Move it below, or begin it with #."
            )
    return True


def _is_link(cells: list[str], known: list[str], rows: Sequence[Row], index: int) -> bool:
    """Nodes may well be called u, v, x and y."""
    if known != cells[:2] or any(len(cell) > 1 for cell in known):
        return False
    others = (row for at, row in enumerate(rows) if at != index)
    return any(map(is_numeric, cells)) or any(cell in known for row in others for cell in row.cells[:2])


def _is_like(row: Row, rows: Sequence[Row]) -> bool:
    numbers = list(map(is_numeric, row.cells))
    if numbers != list(map(is_numeric, rows[0].cells)):
        return False
    return any(numbers) or any(cell in other.cells for other in rows for cell in row.cells[:2])


def _take_title(table: Table, names: Collection[str]) -> None:
    """With no known header: set aside prose at the top, and then a row of words above numbers."""
    width = table.usual_width
    while len(table.rows) > 1 and len(table.title) < _TOP:
        cells, last = table.rows[0].cells, table.rows[-1].cells
        texts = [cell for cell in cells if not is_numeric(cell)]
        if len(texts) < len(cells) and len(texts) <= sum(not is_numeric(cell) for cell in last) + 1:
            return
        start = set(cells[:3]).intersection(texts)
        if any(cell in names for cell in start) or any(start.intersection(row.cells[:2]) for row in table.rows[1:]):
            return
        if len(cells) == width:
            if len(texts) == width and any(map(is_numeric, last)):
                table.header = table.rows.pop(0)
            return
        table.title.append(table.rows.pop(0))


def _commented_header(comments: Sequence[Line], table: Table, words: Mapping[str, str]) -> Row | None:
    """As numpy.savetxt writes it."""
    width = table.usual_width
    for line, text in reversed([comment for comment in comments if comment[0] < table.rows[0].line][-_TOP:]):
        text = _UNIT.sub("", text.rpartition(":")[2])
        cells = [cell.strip() for cell in re.split(r"[,;|\t]", text.strip())]
        cells = cells if len(cells) > 1 else text.split()
        known = sum(plain(cell) in words for cell in cells)
        if known >= 2 and (known == len(cells) >= width or known + 1 >= len(cells) == width):
            return Row(line, cells)
    return None
