"""Tables of links."""

import re
from ast import literal_eval
from typing import Any

from emu.files.networks.columns import Records
from emu.files.networks.gains import SIGNS
from emu.files.networks.listing import Listing
from emu.files.networks.quality import ATTRIBUTES
from emu.files.networks.records import fields
from emu.files.tables.lines import SPACES
from emu.files.tables.table import Table
from emu.files.text import quote

ROLES = ("source", "target", "type", "status", *ATTRIBUTES, *SIGNS)

_DICTIONARY = re.compile(r"\{[^{}]{0,1000}\}")
_NUMPY = re.compile(r"np\.\w+\(([^()]*)\)")
_NOBODY = {"NA", "N/A", "n/a", "NaN", "nan", "None", "none", "NULL", "null", "?", "-"}
"""What programs write for a node that has no neighbour."""
_ARROWS = {"-", "--", "->", "<->", "=>", "\u2192", "\u2194", ":"}


def read_rows(listing: Listing, table: Table, records: Records) -> None:
    listing.form = "edge list"
    heading = table.header.cells if table.header else []
    skipped = {row.line for row in table.rows if row.cells == heading}
    # Files that were joined repeat their header, but two nodes may have its names too.
    if len(heading) == 2 and any(
        cell in heading for row in table.rows if row.line not in skipped for cell in row.cells
    ):
        skipped.clear()
    listing.left_out["repeats of the header"] = len(skipped)
    nodes = {record.get("source") for _, record in records}
    for (line, record), row in zip(records, table.rows, strict=True):
        if line in skipped:
            continue
        where, attributes, target = f"line {line}", record, record.get("target", "")
        if target not in nodes and ((is_arrow := target in _ARROWS and len(row.cells) > 2) or target in _NOBODY):
            way_out = "Leave only the two names in each row" if is_arrow else "Remove the row, or rename the node"
            raise table.grid.error(row, f"has {quote(target)} for a node. {way_out}.")
        if table.grid.delimiter != SPACES and len(row.cells) == 2 and ("," in target or ";" in target):
            _doubt_list(listing, target)
        if record.get("weight", "").startswith("{"):
            attributes = _attributes(listing, record["weight"], where)
        listing.link(record.get("source"), record.get("target"), attributes, where)


def _doubt_list(listing: Listing, target: str) -> None:
    if not target.startswith("(") and not any("adjacency" in note for note in listing.notes):
        listing.notes.append(f'{quote(target)} is one name. If it is several, set topology.format = "adjacency"')


def _attributes(listing: Listing, cell: str, where: str) -> dict[str, Any]:
    """The dictionary that networkx.write_edgelist puts after each link."""
    try:
        found = literal_eval(_NUMPY.sub(r"\1", cell)) if _DICTIONARY.fullmatch(cell) else None
    except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
        found = None
    if not isinstance(found, dict):
        raise listing.error(where, f"{quote(cell)} is not a flat dictionary of finite numbers and text. Correct it.")
    return fields({str(key): value for key, value in found.items()}, listing.units)
