"""Which column of a table is which: by an option, by the header, or by what the cells can be."""

from collections.abc import Sequence

from emu.errors import InputError, suggest
from emu.tabular.numbers import is_numeric, readings
from emu.tabular.table import Table, plain, vocabulary
from emu.text import quote
from emu.topology.readers.gains import SIGNS
from emu.topology.readers.listing import Listing
from emu.topology.readers.quality import MEASURES, PAIR, WEIGHTS


def _axis(letter: str, *more: str) -> str:
    forms = "{} {}_m {}_location {}_loc {}_pos pos_{} {}_position position_{} {}_coord coord_{} {}_coordinate"
    return " ".join([forms.replace("{}", letter), *more])


WORDS = vocabulary(
    name="id node_id moteid node mote name node_name mac eui64 address sensor sensor_id station hostname host label",
    x=_axis("x", "east easting"),
    y=_axis("y", "north northing"),
    z=_axis("z", "altitude alt height elevation"),
    latitude="latitude lat lat_deg",
    longitude="longitude lon lng long lon_deg",
    source="source src from source_id from_id from_node from_node_id sender node1 node_a u",
    target="target dst dest destination to target_id to_id to_node to_node_id receiver node2 node_b v",
    type="type link_type",
    datetime="",
    channel="",
    **dict.fromkeys((*PAIR, *MEASURES, *WEIGHTS, *SIGNS), ""),
)
_PAIRS = (("source", "target"), ("x", "y"), ("latitude", "longitude"))
_POSITIONS = {2: ("x", "y"), 3: ("name", "x", "y"), 4: ("name", "x", "y", "z")}
_NAME_THEM = 'name the columns, as in topology.columns = ["name", "x", "y"] or ["source", "target", "pdr"]'


def find_columns(listing: Listing, table: Table) -> tuple[dict[str, int], int]:
    """Where each column is, and how many a row may have."""
    form, given = listing.options.format, listing.options.columns
    wanted = {"auto": _PAIRS, "positions": _PAIRS[1:]}.get(form, _PAIRS[:1])
    columns = _given(given) if given else table.columns(WORDS)
    pairs = [pair for pair in wanted if set(pair) <= set(columns)]
    if given and len(pairs) != 1:
        raise InputError(f"topology.columns needs one of: {'; '.join(map(' and '.join, wanted))}. Correct it.")
    if given:
        return columns, len(given)
    if table.header is None:
        return _by_order(listing, table)
    where, header = f"line {table.header.line}", table.show(table.header.cells)
    if not pairs and form != "auto" and not set(columns) - {"name"}:
        return _by_order(listing, table)
    if len(pairs) != 1:
        problem = "can be read in two ways" if pairs else f"has none of: {'; '.join(map(' and '.join, wanted))}"
        raise listing.error(where, f"the header {header} {problem}. Change it, or {_NAME_THEM}.")
    if pairs[0] != _PAIRS[0] and "name" not in columns:
        if 0 not in columns.values():
            columns["name"] = 0
        elif table.unused(columns):
            raise listing.error(where, f'no column of {header} is called "id" or "name". Rename one, or {_NAME_THEM}.')
    return columns, len(table.header.cells)


def _given(given: Sequence[str]) -> dict[str, int]:
    columns: dict[str, int] = {}
    for at, word in enumerate(given):
        if not plain(word):
            continue
        if (role := WORDS.get(plain(word))) is None:
            way_out = suggest(word, set(WORDS.values()))
            raise InputError(
                f'topology.columns has {quote(word)}, which is not a column, nor "-" to skip one. {way_out}'
            )
        if columns.setdefault(role, at) != at:
            raise InputError(f'topology.columns has {role} twice. Put "-" for one of them.')
    return columns


def _by_order(listing: Listing, table: Table) -> tuple[dict[str, int], int]:
    form: str = listing.options.format
    width = table.usual_width
    if form == "auto" and width in _POSITIONS:
        form = _infer(listing, table, width)
    if form == "positions" and width in _POSITIONS:
        roles = _POSITIONS[width]
    elif form == "edges" and width in (2, 3):
        roles = ("source", "target", "weight")
    else:
        line, cells = table.rows[0]
        raise listing.error(
            f"line {line}",
            f"{table.show(cells)} is not `name x y [z]` or `source target [weight]`. Add a header, or {_NAME_THEM}.",
        )
    listing.notes.append(f"with no known header, its columns are read as: {', '.join(roles[:width])}")
    return {role: at for at, role in enumerate(roles)}, len(roles)


def _infer(listing: Listing, table: Table, width: int) -> str:
    rows = [row.cells for row in table.rows if len(row.cells) > 1]
    first, second = [cells[0] for cells in rows], [cells[1] for cells in rows]
    shared = set(first) & set(second)
    if width == 2 or any(cells[-1].startswith("{") for cells in rows):
        # Pairs that do not touch make no network, and fractions are hardly names.
        if (len(rows) == 1 or len({*first, *second}) < 2 * len(rows)) and not _has_fractions(first + second):
            return "edges"
    elif not _mostly_numeric(second):
        if len(rows) == 1 or len({*first, *second}) < 2 * len(rows):
            return "edges"
    elif not _has_fractions(first):
        could_be_names = all(cell.isdigit() or not is_numeric(cell) or cell in shared for cell in second)
        if not could_be_names or not (shared or any(map(is_numeric, first))):
            return "positions"
        if len(set(first)) < len(first):
            return "edges"
    line, cells = table.rows[0]
    if width > 2 and _has_fractions(first):
        raise listing.error(
            f"line {line}", f"{table.show(cells)} may or may not begin with a name. Add a header, or {_NAME_THEM}."
        )
    raise listing.error(
        f"line {line}",
        f"with no header, {table.show(cells)} could be `{' '.join(_POSITIONS[width])}` or a link. "
        'Set topology.format = "positions" or "edges", or add a header.',
    )


def _mostly_numeric(cells: Sequence[str]) -> bool:
    """Mostly, so that a slip in one coordinate is reported and does not turn positions into links."""
    return 2 * sum(map(is_numeric, cells)) >= len(cells)


def _has_fractions(cells: Sequence[str]) -> bool:
    return any(not value.is_integer() for cell in cells if not cell.isdigit() for value in readings(cell))
