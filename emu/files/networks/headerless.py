"""What a table with no header is, by what its cells can be. If they can be two things, the user is asked."""

from collections.abc import Sequence
from itertools import pairwise
from math import gcd

from emu.errors import InputError
from emu.files.names import identity
from emu.files.networks.listing import Listing
from emu.files.numbers import is_fraction, is_numeric, is_unknown, readings
from emu.files.tables.lines import SPACES
from emu.files.tables.table import Table

NAME_THEM = 'name its columns in order, as in topology.columns = ["name", "x", "y"] or ["source", "target", "pdr"]'
_POSITIONS = {2: ("x", "y"), 3: ("name", "x", "y"), 4: ("name", "x", "y", "z")}
_LINKS = ("source", "target", "weight")
_AS_LINKS = 'topology.format = "edges" for a link in each row'
_AS_LIST = 'topology.format = "adjacency" for a node and its neighbours'
_AS_XYZ = 'topology.columns = ["x", "y", "z"] for positions with no names'


def columns_by_order(listing: Listing, table: Table) -> tuple[dict[str, int], int]:
    form, width = listing.options.format, table.width
    if form == "auto":
        is_named = listing.path.name.lower().removesuffix(".gz").endswith((".edges", ".edgelist"))
        form = _infer(table, width, is_named)
    if form == "positions" and width in _POSITIONS:
        roles = _POSITIONS[width]
    elif form == "edges" and width in (2, 3):
        roles = _LINKS
    else:
        raise _unknown(table)
    width = min(len(roles), max(len(row.cells) for row in table.rows))
    listing.notes.append(f"with no known header, its columns are read as: {', '.join(roles[:width])}")
    if form == "edges" and listing.options.header is None and _stands_out(table):
        shown = table.grid.show(table.rows[0].cells)
        listing.notes.append(f"{shown} is read as a link. If it is a title or a header, set topology.header = true")
    return {role: at for at, role in enumerate(roles)}, len(roles)


def _stands_out(table: Table) -> bool:
    """Whether the first link touches no other, or alone has a name that is no number."""
    first, rest = table.rows[0].cells[:2], {cell for row in table.rows[1:] for cell in row.cells[:2]}
    return len(table.rows) > 2 and (rest.isdisjoint(first) or (_has_text(first) and not _has_text(list(rest))))


def _unknown(table: Table) -> InputError:
    could_be_lists = all(len(set(row.cells)) == len(row.cells) for row in table.rows)
    return table.grid.error(
        table.rows[0],
        "is not `name x y [z]`, `source target [weight]` or the top of a square matrix. Put quotes around names with "
        f"spaces. Or add a header, or {NAME_THEM}{f', or set {_AS_LIST}' * could_be_lists}.",
    )


def _ask(table: Table, doubt: str, *choices: str) -> InputError:
    return table.grid.error(table.rows[0], f"{doubt}. Add a header, or set {', or '.join(choices)}.")


def _as_positions(width: int) -> str:
    return f'topology.format = "positions" for `{" ".join(_POSITIONS[width])}`'


def _infer(table: Table, width: int, named_as_links: bool) -> str:
    rows = [list(map(identity, row.cells)) for row in table.rows if len(row.cells) > 1]
    if not rows or width not in _POSITIONS:
        raise _unknown(table)
    if any(cells[-1].startswith("{") for cells in rows):
        return "edges"
    first, second = [cells[0] for cells in rows], [cells[1] for cells in rows]
    if width < 4 and _could_be_lists(table):
        raise _ask(table, "begins rows of several lengths", _AS_LIST, _AS_LINKS)
    if width < 4 and _could_have_spaces(table):
        raise _ask(table, "begins rows that may hold a weight, or a name with a space that needs quotes", _AS_LINKS)
    if width < 4 and named_as_links:
        return "edges"
    # Pairs that do not touch make no network.
    touch = len(rows) == 1 or len({*first, *second}) < 2 * len(rows)
    if width == 2 and _mostly_numeric(first) and _mostly_numeric(second) and any(map(is_fraction, first + second)):
        if all(map(is_numeric, first + second)) and (_is_scattered(rows) or _is_lattice(rows)):
            return "positions"
        if not all(map(is_numeric, first + second)) and not _is_scattered(rows):
            return "edges"
    elif width == 2 or not _mostly_numeric(second):
        if touch and not _could_be_points(rows):
            return "edges"
    elif not _mostly_numeric([cell for cells in rows for cell in cells[2:] if not is_unknown(cell)]):
        raise _unknown(table)
    elif any(map(is_fraction, first)) and all(map(is_numeric, first)):
        choices = [_AS_XYZ, _as_positions(width), _AS_LINKS] if width == 3 else [_as_positions(width)]
        raise _ask(table, "may or may not begin with a name", *choices)
    elif found := _names_or_ends(table, rows, width):
        return found
    if width == 4:
        raise _ask(
            table,
            "could be a position or a link",
            _as_positions(4),
            'topology.columns = ["source", "target", "weight", "-"]',
        )
    more = [_AS_XYZ] if width == 3 and all(map(is_numeric, first)) else []
    more += [_AS_LIST] if width == 3 and all(cell.isdigit() for cells in rows for cell in cells) else []
    raise _ask(table, "could be a position or a link", _as_positions(width), _AS_LINKS, *more)


def _names_or_ends(table: Table, rows: Sequence[list[str]], width: int) -> str | None:
    """For three or four columns, of which the second holds numbers."""
    first, second = [cells[0] for cells in rows], [cells[1] for cells in rows]
    shared = set(first) & set(second)
    could_be_names = all(cell.isdigit() or not is_numeric(cell) or cell in shared for cell in second)
    has_words = any(not is_numeric(cell) and cell in shared for cell in second)
    if has_words and not _is_scattered(rows):
        return "edges"
    if not could_be_names or not (shared or any(map(is_numeric, first))):
        if len(set(first)) < len(first) and not _is_scattered(rows) and width == 3 and len(set(second)) > 1:
            return None
        if width == 3 and _could_lack_names(rows):
            raise _ask(table, "may or may not begin with a name", _AS_XYZ, _as_positions(width))
        if any(map(is_fraction, first)) and not _is_scattered(rows):
            return None
        return None if shared and len(rows) > 2 and not _is_scattered(rows) and _has_text(first) else "positions"
    return "edges" if len(set(first)) < len(first) and not _could_be_points(rows) else None


def _has_text(cells: Sequence[str]) -> bool:
    return not all(map(is_numeric, cells))


def _mostly_numeric(cells: Sequence[str]) -> bool:
    """Mostly, so that a slip in one coordinate is reported and does not turn positions into links."""
    return 2 * sum(map(is_numeric, cells)) >= len(cells)


def _is_scattered(rows: Sequence[list[str]]) -> bool:
    """Whether, taken as links, the rows leave no part with most of the nodes."""
    parts: dict[str, list[str]] = {}
    for cells in rows:
        small, large = sorted((parts.setdefault(cell, [cell]) for cell in cells[:2]), key=len)
        if small is not large:
            large += small
            parts.update(dict.fromkeys(small, large))
    return 2 * max(map(len, parts.values())) <= len(parts)


def _is_lattice(rows: Sequence[list[str]]) -> bool:
    """Every x with every y, and one on the diagonal, which as a link would be a loop."""
    points = {(cells[0], cells[1]) for cells in rows}
    is_full = len(points) == len(rows) == len({x for x, _ in points}) * len({y for _, y in points})
    return is_full and len(rows) > 1 and any(x == y for x, y in points)


def _whole(cells: Sequence[str]) -> list[int] | None:
    """Sorted and each once, if all are whole numbers."""
    values = [min(readings(cell), default=0.5) for cell in set(cells)]
    return sorted(set(map(int, values))) if all(value.is_integer() for value in values) else None


def _is_sparse(numbers: Sequence[int]) -> bool:
    """Nodes are mostly numbered with few gaps, and lengths are not."""
    return numbers[0] < 0 or numbers[-1] - numbers[0] >= 2 * len(numbers) - 1


def _could_be_points(rows: Sequence[list[str]]) -> bool:
    """Whether what would pass for links could as well be whole coordinates."""
    numbers = _whole([cell for cells in rows for cell in cells[:2]])
    if not numbers or len(rows) == 1 or len(set(map(tuple, rows))) < len(rows):
        return False
    if _is_lattice(rows) and len({tuple(cells[2:]) for cells in rows}) == 1:
        return True
    return _is_sparse(numbers) and (any(cells[0] == cells[1] for cells in rows) or _is_scattered(rows))


def _could_lack_names(rows: Sequence[list[str]]) -> bool:
    """Whether `name x y` could as well be `x y z` with a whole x."""
    numbers = _whole([cells[0] for cells in rows])
    if not numbers:
        return False
    if len({tuple(cells[1:]) for cells in rows}) <= len(rows) / 2:
        return True
    is_level = len({cells[-1] for cells in rows}) <= max(1, len(rows) // 3)
    seconds = [min(readings(cells[1]), default=0) for cells in rows]
    # With names, that would be nodes along a line, in their order.
    is_line = all(a < b for a, b in pairwise(seconds))
    is_stepped = len(numbers) > 2 and gcd(*(b - a for a, b in pairwise(numbers))) > 2
    if _is_sparse(numbers):
        return is_stepped or (is_level and not is_line)
    return is_level and len(numbers) < len(rows)


def _could_be_lists(table: Table) -> bool:
    """Whether the third cell of some rows could be a second neighbour, and not a weight."""
    widths, longer = {len(row.cells) for row in table.rows}, [row.cells for row in table.rows if len(row.cells) > 2]
    if len(widths) == 1 or not longer or any(cells[2] in cells[:2] or is_unknown(cells[2]) for cells in longer):
        return False
    ends = {cell for row in table.rows for cell in row.cells[:2]}
    if all(cells[2] in ends for cells in longer):
        return True
    return all(map(str.isdigit, ends)) and all(cell.isdigit() for cells in longer for cell in cells[2:])


def _could_have_spaces(table: Table) -> bool:
    """Whether each row of three words could hold a name such as `Room 2`, and they are not plainly weighted links."""
    rows = [row.cells for row in table.rows]
    longer = [cells for cells in rows if len(cells) == 3]
    if table.grid.delimiter != SPACES or not longer or (len(longer) > 1 and _look_like_positions(longer)):
        return False
    whole = {cell for cells in rows for cell, after in pairwise([*cells, ""]) if not after.isdigit()}
    if not all(any(not is_numeric(cell) and cell not in whole for cell in cells[:2]) for cells in longer):
        return False
    is_even = len(longer) == len(rows)
    return not is_even or (not _mostly_numeric([cells[1] for cells in rows]) and _is_scattered(rows))


def _look_like_positions(rows: Sequence[list[str]]) -> bool:
    return len({cells[0] for cells in rows}) == len(rows) and _mostly_numeric([cells[1] for cells in rows])
