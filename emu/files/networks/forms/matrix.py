"""Adjacency matrices: a row for each sender and a column for each receiver, with or without their names."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from emu.errors import InputError
from emu.files.names import identity
from emu.files.networks.columns import WORDS, find_decimal
from emu.files.networks.listing import Listing, Options
from emu.files.numbers import is_numeric, is_unknown, readings, without_percent
from emu.files.source import Source
from emu.files.tables.grid import Grid, Row, is_even
from emu.files.tables.headings import plain
from emu.files.tables.lines import SPACES

_TITLE_ROWS = 5
_SMALL = 4
"""With no more columns than this, a table could be positions or links too."""
_NOTHING = {"nan", "inf", "-inf", "infinity", "-infinity", "\u221e", "false"}
_MARKS = {"x", "true", "yes", "\u2713"}


class _Square(NamedTuple):
    title: list[Row]
    senders: list[str]
    receivers: list[str]
    rows: list[Row]
    """Without their names."""
    names_given: int
    """Of the two places for them: above, and to the left."""

    def cells(self) -> Iterator[tuple[Row, str, str, str]]:
        for row, sender in zip(self.rows, self.senders, strict=True):
            for receiver, cell in zip(self.receivers, row.cells, strict=False):
                yield row, sender, receiver, cell


def fits(source: Source, options: Options) -> bool:
    if options.format != "auto" or options.columns:
        return options.format == "matrix"
    return _find(source.grid, forced=False) is not None


def read(source: Source, listing: Listing) -> None:
    grid = source.grid
    if (square := _find(grid, forced=False) or _find(grid, forced=True)) is None:
        raise InputError(
            f"{listing.path} is not a square of numbers, with the same names above and to its left or with none. "
            "Give it a row and a column for each node."
        )
    listing.form = "adjacency matrix"
    listing.ignores("columns", "header", why=f"as {listing.path} is a matrix")
    listing.notes += grid.notes
    if square.title:
        listing.notes.append(f"lines taken as a title: {len(square.title)}, from {grid.show(square.title[0].cells)}")
    if not square.names_given:
        listing.notes.append("it is read as a matrix with no names, so its nodes are numbered from 0")
    for row, sender in zip(square.rows, square.senders, strict=True):
        listing.node(sender, row.where, "name")
    entries = [(row, a, b, cell) for row, a, b, cell in square.cells() if cell != "0" and _value(cell)]
    entries = [entry for entry in entries if identity(entry[1]) != identity(entry[2])]
    find_decimal(listing, grid, ((row.line, cell) for row, _, _, cell in entries))
    values, nodes = {_value(cell) for *_, cell in entries}, len(square.senders)
    if len(entries) in (nodes * (nodes - 1), nodes * (nodes - 1) // 2) and len(entries) > 2 and values != {1}:
        _check_full(listing, entries, nodes, max(values))
    order = {identity(name): at for at, name in enumerate(square.senders)}
    listing.directed = len({order[identity(a)] < order[identity(b)] for _, a, b, _ in entries}) > 1
    for row, sender, receiver, cell in entries:
        listing.link(sender, receiver, {} if values == {1} or cell.lower() in _MARKS else {"weight": cell}, row.where)


def _check_full(listing: Listing, entries: Sequence[tuple[Row, str, str, str]], nodes: int, most: float) -> None:
    """A number for every pair is mostly a distance or a signal, and no sign of a link."""
    if len({frozenset((a, b)) for _, a, b, _ in entries}) < nodes * (nodes - 1) // 2:
        return
    if most < 0 and listing.min_gain_db is None and listing.options.quality == "auto":
        raise InputError(
            f"{listing.path} has a number below 0 for every pair of nodes. If they are gains in dB, say how weak a "
            "link may be, as in topology.min_gain_db = -95."
        )
    if most > 1 and listing.options.quality == "auto" and not entries[0][3].endswith("%"):
        raise InputError(
            f"{listing.path} has a number for every pair of nodes, as a table of distances has. Export positions, or "
            'a matrix of 0 and 1. If every pair is a link, set topology.quality = "none", or to the numbers\' scale.'
        )


def _value(cell: str) -> float:
    """0 for no link."""
    return 1 if cell.lower() in _MARKS else min(readings(without_percent(cell)), default=0)


def _is_entry(cell: str) -> bool:
    return cell.isdigit() or is_numeric(cell) or is_unknown(cell) or cell.lower() in _NOTHING | _MARKS


def _find(grid: Grid, forced: bool) -> _Square | None:
    for some in filter(None, (grid, grid.spaced)):
        for skipped, top in enumerate(some.rows[:_TITLE_ROWS]):
            for square in _layouts(some.rows[:skipped], some.rows[skipped:]):
                is_filled = all(map(_is_entry, {cell for row in square.rows for cell in row.cells}))
                if is_filled and (forced or _is_convincing(square, top)):
                    return square
            if not _is_title(some, top, len(some.rows) - skipped - 1):
                break
    return None


def _is_title(grid: Grid, row: Row, rows_below: int) -> bool:
    if len(row.cells) == 1:
        return not is_numeric(row.cells[0]) or row.cells[0] == str(rows_below)
    is_prose = grid.delimiter == SPACES and len(row.cells) != len(grid.rows[-1].cells)
    return (is_prose or len(row.cells) < rows_below - 1) and not all(map(is_numeric, row.cells[1:]))


def _layouts(title: list[Row], rows: list[Row]) -> Iterator[_Square]:
    top, rest = rows[0].cells, rows[1:]
    width = max(len(row.cells) for row in rows)
    if not len(rows) - 1 <= width <= len(rows) + 1:
        return
    beside = [Row(line, cells[1:]) for line, cells in rows]
    if 2 <= len(rest) <= len(top) <= width <= len(rows):
        above, left = top[-len(rest) :], [row.cells[0] for row in rest]
        # With a number in the corner, the first row may be the first node's.
        is_corner = len(top) == len(rest) or not is_numeric(top[0]) or max(map(_value, top)) > 1 >= _largest(beside[1:])
        if is_corner and _are_names(left) and set(map(identity, above)) == set(map(identity, left)):
            yield _Square(title, left, above, beside[1:], 2)
        if width == len(rest) and _are_names(top) and max(len(row.cells) for row in rest) == width:
            yield _Square(title, top, top, rest, 1)
    if (len(rows) > 1 and is_even(rows)) or width == len(rows) > _SMALL:
        left, numbers = [row.cells[0] for row in rows], list(map(str, range(len(rows))))
        if width == len(rows):
            yield _Square(title, numbers, numbers, rows, 0)
        elif width > len(rows) and _are_names(left):
            yield _Square(title, left, left, beside, 1)


def _largest(rows: Sequence[Row]) -> float:
    return max(map(_value, {cell for row in rows for cell in row.cells}), default=0)


def _are_names(cells: Sequence[str]) -> bool:
    return all(cells) and len(set(map(identity, cells))) == len(cells)


def _is_convincing(square: _Square, top: Row) -> bool:
    """Whether the rows can hardly be positions or links."""
    size = len(square.senders)
    if square.names_given == 2 and (not top.cells[0] or size >= _SMALL):
        return True
    values = {(a, b): _value(cell) for _, a, b, cell in square.cells()}
    diagonal = {values.get((name, name), 0) for name in square.senders}
    is_binary, is_symmetric = (
        set(values.values()) <= {0, 1},
        all(values.get((b, a), 0) == values[a, b] for a, b in values),
    )
    is_plain = is_symmetric and diagonal == {0}
    if square.names_given == 2:
        is_whole = len(values) == size * size and len(diagonal) == 1
        return is_whole and (is_plain and is_binary if _is_header(top) or is_numeric(top.cells[0]) else True)
    if square.names_given and _is_header(top):
        return size > 2 and is_plain and is_binary
    if size == 2:
        return is_plain and is_binary and top not in square.rows and len(top.cells) == 2
    if max(len(row.cells) for row in [top, *square.rows]) > _SMALL:
        return diagonal in ({0}, {1}) or is_symmetric or is_binary
    are_ratios = all(0 <= value <= 1 for value in values.values())
    return is_plain or (len(diagonal) == 1 and are_ratios) or (diagonal == {0} and max(values.values()) <= 0)


def _is_header(row: Row) -> bool:
    roles = {WORDS.get(plain(cell)) for cell in row.cells}
    return any(set(pair) <= roles for pair in (("x", "y"), ("source", "target"), ("latitude", "longitude")))
