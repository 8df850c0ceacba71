"""What a table with no header is. If its cells can be two things, the user is asked."""

from enum import Enum, auto

from emu.errors import InputError
from emu.files.networks.evidence import Evidence, has_fractions, has_words, mostly_numeric
from emu.files.networks.listing import Listing
from emu.files.tables.table import Table

NAME_THEM = 'name its columns in order, as in topology.columns = ["name", "x", "y"] or ["source", "target", "pdr"]'
_ORDERS: dict[str, dict[int, tuple[str, ...]]] = {
    "positions": {2: ("x", "y"), 3: ("name", "x", "y"), 4: ("name", "x", "y", "z")},
    "edges": dict.fromkeys((2, 3), ("source", "target", "weight")),
}
_AS_LINKS = 'topology.format = "edges" for a link in each row'
_AS_WIDE_LINKS = 'topology.columns = ["source", "target", "weight", "-"]'
_AS_LIST = 'topology.format = "adjacency" for a node and its neighbours'
_AS_XYZ = 'topology.columns = ["x", "y", "z"] for positions with no names'


class _Doubt(Enum):
    LISTS = auto()
    SPACES = auto()
    NAMES = auto()
    FORM = auto()


def columns_by_order(listing: Listing, table: Table) -> tuple[dict[str, int], int]:
    form, cells = listing.options.format, Evidence(table)
    if form == "auto":
        verdict = _verdict(cells, listing.source.suffix in (".edges", ".edgelist"))
        if isinstance(verdict, _Doubt):
            raise _ambiguous(table, cells, verdict)
        form = verdict
    if (roles := _ORDERS.get(form, {}).get(cells.width)) is None:
        raise _unknown(table)
    width = min(len(roles), max(len(row.cells) for row in table.rows))
    listing.notes.append(f"with no known header, its columns are read as: {', '.join(roles[:width])}")
    if form == "edges" and listing.options.header is None and cells.top_stands_out:
        shown = table.grid.show(table.rows[0].cells)
        listing.notes.append(f"{shown} is read as a link. If it is a title or a header, set topology.header = true")
    return {role: at for at, role in enumerate(roles)}, len(roles)


def _verdict(cells: Evidence, is_named_as_links: bool) -> str | _Doubt:
    """A form, or the doubt that remains. The first rule that applies decides."""
    if not cells.rows or cells.width not in _ORDERS["positions"]:
        return "neither"
    if cells.has_dictionaries:
        return "edges"
    if cells.width < 4:
        if cells.could_be_lists:
            return _Doubt.LISTS
        if cells.could_have_spaces:
            return _Doubt.SPACES
        if is_named_as_links:
            return "edges"
    if not mostly_numeric(cells.second):
        return "edges" if cells.pairs_touch else _Doubt.FORM
    return _of_pairs(cells) if cells.width == 2 else _of_longer_rows(cells)


def _of_pairs(cells: Evidence) -> str | _Doubt:
    """`x y` or `source target`."""
    both = cells.first + cells.second
    if not (mostly_numeric(cells.first) and has_fractions(both)):
        return "edges" if cells.pairs_touch and not cells.could_be_whole_points else _Doubt.FORM
    # Nodes may be called 1.5, but then they hang together.
    if has_words(both):
        return _Doubt.FORM if cells.is_scattered else "edges"
    return "positions" if cells.is_scattered or cells.is_lattice else _Doubt.FORM


def _of_longer_rows(cells: Evidence) -> str | _Doubt:
    """`name x y [z]`, `x y z` or `source target weight`, with numbers in the second column."""
    if not cells.has_values:
        return "neither"
    if has_fractions(cells.first) and not has_words(cells.first):
        return _Doubt.NAMES
    if has_words(list(cells.shared)) and not cells.is_scattered:
        return "edges"
    if cells.second_could_name_nodes:
        # No node has two positions.
        return "edges" if cells.first_repeats and not cells.could_be_whole_points else _Doubt.FORM
    # What is left reads as positions, unless it also hangs together as links with odd names would.
    has_repeats = cells.first_repeats and cells.width == 3 and len(set(cells.second)) > 1
    has_words_and_numbers = len(cells.rows) > 2 and bool(cells.shared) and has_words(cells.first)
    if (has_repeats or has_fractions(cells.first) or has_words_and_numbers) and not cells.is_scattered:
        return _Doubt.FORM
    return _Doubt.NAMES if cells.could_lack_names else "positions"


def _ambiguous(table: Table, cells: Evidence, doubt: _Doubt) -> InputError:
    """The refusal of the table, with a setting for each thing that it could be."""
    as_positions = f'topology.format = "positions" for `{" ".join(_ORDERS["positions"][cells.width])}`'
    as_links = _AS_LINKS if cells.width < 4 else _AS_WIDE_LINKS
    as_xyz = [_AS_XYZ] if cells.width == 3 and not has_words(cells.first) else []
    as_list = [_AS_LIST] if cells.width == 3 and all(cell.isdigit() for row in cells.rows for cell in row) else []
    could_be_links = cells.width == 3 and has_fractions(cells.first)
    problem, choices = {
        _Doubt.LISTS: ("begins rows of several lengths", [_AS_LIST, as_links]),
        _Doubt.SPACES: ("begins rows that may hold a weight, or a name with a space that needs quotes", [as_links]),
        _Doubt.NAMES: ("may or may not begin with a name", [*as_xyz, as_positions, *[as_links] * could_be_links]),
        _Doubt.FORM: ("could be a position or a link", [as_positions, as_links, *as_xyz, *as_list]),
    }[doubt]
    return table.grid.error(table.rows[0], f"{problem}. Add a header, or set {', or '.join(choices)}.")


def _unknown(table: Table) -> InputError:
    could_be_lists = all(len(set(row.cells)) == len(row.cells) for row in table.rows)
    return table.grid.error(
        table.rows[0],
        "is not `name x y [z]`, `source target [weight]` or the top of a square matrix. Put quotes around names with "
        f"spaces. Or add a header, or {NAME_THEM}{f', or set {_AS_LIST}' * could_be_lists}.",
    )
