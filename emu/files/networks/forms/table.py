"""Tables with a position, a link or a measurement in each row. Their columns tell which."""

from emu.files.networks.columns import find_columns, table_of, take_records
from emu.files.networks.forms import edges, k7, positions
from emu.files.networks.listing import Listing
from emu.files.source import Source
from emu.limits import MAX_NODES, too_many


def read(source: Source, listing: Listing) -> None:
    table, form = table_of(listing, source.grid), listing.options.format
    columns, width = find_columns(listing, table)
    if form in k7.FORMATS or (form == "auto" and set(k7.COLUMNS) <= columns.keys()):
        return k7.read_rows(listing, table, columns, width, {})
    has_links = form != "positions" and {"source", "target"} <= columns.keys()
    if not has_links and len(table.rows) > MAX_NODES:
        raise too_many(listing.path, MAX_NODES, "nodes")
    used = {role: columns[role] for role in (edges.ROLES if has_links else positions.roles(columns)) if role in columns}
    records = take_records(listing, table, used, width)
    return edges.read_rows(listing, table, records) if has_links else positions.read_rows(listing, used, records)
