"""Tables of positions and of links."""

import re
from ast import literal_eval
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

from emu.errors import InputError
from emu.limits import MAX_NODES, too_many
from emu.scenario.checks import refuse_changed
from emu.tabular.numbers import decimal_mark
from emu.tabular.table import Table, read_table
from emu.text import quote
from emu.topology.readers.gains import SIGNS
from emu.topology.readers.k7 import K7_COLUMNS, read_trace
from emu.topology.readers.layout import WORDS, find_columns
from emu.topology.readers.listing import Listing
from emu.topology.readers.node_link import fields, parse_json
from emu.topology.readers.quality import MEASURES, PAIR, WEIGHTS

Records: TypeAlias = Sequence[tuple[int, Mapping[str, str]]]

_QUALITY = (*PAIR, *MEASURES, *WEIGHTS)
_NUMERIC = ("x", "y", "z", "latitude", "longitude", *_QUALITY, *SIGNS)
_ATTRIBUTES = re.compile(r"\{[^{}]{0,1000}\}")
_TOTALS = ("total", "totals", "sum", "mean", "average")
_NUMPY = re.compile(r"np\.\w+\(([^()]*)\)")


def read_rows(listing: Listing, text: str, preamble_end: int) -> None:
    """The preamble is the line of JSON that begins a K7 trace. Other tables have none, and it ends at 0."""
    preamble = {}
    if preamble_end:
        preamble = fields(parse_json(listing, text[:preamble_end]))
        text = "\n" * text.count("\n", 0, preamble_end) + text[preamble_end:]
    table = read_table(listing.path, text, WORDS)
    columns, width = find_columns(listing, table)
    form = listing.options.format
    is_trace = preamble_end > 0 or form == "k7" or (form == "auto" and set(K7_COLUMNS) <= set(columns))
    if is_trace:
        roles = K7_COLUMNS
    elif form != "positions" and {"source", "target"} <= set(columns):
        roles = ("source", "target", "type", *_QUALITY, *(() if listing.least_gain_db is None else SIGNS))
    else:
        roles = ("name", *(("latitude", "longitude") if {"latitude", "longitude"} <= set(columns) else "xy"), "z")
    used = {role: columns[role] for role in roles if role in columns}
    if is_trace and (missing := [role for role in roles if role not in used]):
        raise InputError(f"{listing.path} is a K7 trace with no column {missing[0]}. Add it to the header.")
    if "name" in roles and len(table.rows) > MAX_NODES:
        raise too_many(listing.path, MAX_NODES, "nodes")
    records = list(table.records(used, width))
    _find_decimal(listing, table, records)
    listing.left_out["rows that begin with a comment sign"] = table.commented_out
    if table.title:
        listing.notes.append(f"lines taken as a title: {len(table.title)}, from {table.show(table.title[0].cells)}")
    if not is_trace and (unused := table.unused(used)):
        listing.notes.append(f"columns not used: {', '.join(map(quote, unused[:10]))}")
    if is_trace:
        read_trace(listing, preamble, records)
    elif "source" in used:
        _read_links(listing, table, used, records)
    else:
        _read_positions(listing, used, records)
        if not (table.header or listing.options.columns):
            _refuse_degrees(listing, table)


def _find_decimal(listing: Listing, table: Table, records: Records) -> None:
    options = listing.options
    cells = ((line, cell) for line, record in records for role, cell in record.items() if role in _NUMERIC)
    wanted = SIGNS if options.quality == "none" else _NUMERIC
    if not any(role in wanted for _, record in records for role in record):
        refuse_changed("topology", options, ["decimal"], f"as no numbers are read from {listing.path}")
    elif options.decimal == "auto":
        listing.decimal = decimal_mark(listing.path, cells, table.delimiter, "topology.decimal")
    else:
        listing.decimal = options.decimal


def _read_positions(listing: Listing, columns: Mapping[str, int], records: Records) -> None:
    axes = [role for role in columns if role != "name"]
    # A template may have a column for heights that nobody filled in.
    if "z" in axes and not any("z" in record for _, record in records):
        axes.remove("z")
    listing.by_range = True
    listing.form = "positions in " + ("latitude and longitude" if "latitude" in axes else f"{len(axes)} dimensions")
    for index, (line, record) in enumerate(records):
        name, where = record.get("name") if "name" in columns else index, f"line {line}"
        node = listing.node(name, where, "name")
        if node != index:
            first = records[node][0]
            raise listing.error(where, f"{quote(name)} has a position already, in line {first}. Remove one of the two.")
        listing.place(node, {axis: record.get(axis) for axis in axes}, where)
    line, last = records[-1]
    if last.get("name", "").lower().rstrip(":") in _TOTALS:
        raise listing.error(f"line {line}", f"{quote(last['name'])} looks like a row of totals. Remove or rename it.")
    if len(records) < 2:
        raise InputError(f"{listing.path} has fewer than two nodes. Give one `name x y` per line.")


def _refuse_degrees(listing: Listing, table: Table) -> None:
    """Taken as lengths, the degrees of a town would put all its nodes in range of each other."""
    axes = list(zip(*listing.points.values(), strict=True))[:2]
    span, sizes = max(max(axis) - min(axis) for axis in axes), sorted(max(map(abs, axis)) for axis in axes)
    if 0 < span < min(2, listing.options.range) and sizes[0] <= 90 and 3 < sizes[1] <= 180:
        line, cells = table.rows[0]
        raise listing.error(
            f"line {line}",
            f"{table.show(cells)} could be in degrees. Add a header, or name the columns, as in "
            'topology.columns = ["name", "lat", "lon"] or ["name", "x", "y"].',
        )


def _read_links(listing: Listing, table: Table, columns: Mapping[str, int], records: Records) -> None:
    listing.form = "edge list"
    heading = [table.header.cells[columns[end] :][:1] for end in ("source", "target")] if table.header else None
    for line, record in records:
        where, attributes = f"line {line}", record
        if heading == [[record.get("source")], [record.get("target")]]:
            listing.left_out["repeats of the header"] += 1
            continue
        if record.get("weight", "").startswith("{"):
            attributes = _attributes(listing, record["weight"], where)
        listing.link(record.get("source"), record.get("target"), attributes, where)


def _attributes(listing: Listing, cell: str, where: str) -> dict[str, Any]:
    """The dictionary that networkx.write_edgelist puts after each link."""
    try:
        found = literal_eval(_NUMPY.sub(r"\1", cell)) if _ATTRIBUTES.fullmatch(cell) else None
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        found = None
    if not isinstance(found, dict):
        raise listing.error(where, f"{quote(cell)} is not a flat dictionary of finite numbers and text. Correct it.")
    return fields({str(key): value for key, value in found.items()})
