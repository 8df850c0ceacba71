"""The units of a table's columns: in their headings, or after their numbers."""

import re
from collections.abc import Mapping, Sequence

from emu.files.networks.listing import Listing
from emu.files.tables.grid import TOP
from emu.files.tables.headings import AFTER_NUMBER, METRES, unit_of
from emu.files.tables.table import Table
from emu.files.text import quote

_AXES = ("x", "y", "z")
_MENTION = re.compile(r"(?i:(?<![a-z])[xy]?(?:km|kilomet\w+|feet|ft|miles|yd|cm|mm)(?![a-z]))")


def find_units(
    listing: Listing, table: Table, used: Mapping[str, int], records: Sequence[tuple[int, dict[str, str]]]
) -> None:
    """Gives them to the listing, and takes them out of the records."""
    options = listing.options
    listing.units |= _of_headings(table.header.cells if table.header else (), used)
    # These take the place of the header, so the range is in the file's own unit.
    if options.columns:
        listing.units = {role: unit for role, unit in listing.units.items() if unit not in METRES or unit == "m"}
    listing.units |= _of_headings(options.columns, used)
    for axis in _AXES:
        _take_from_cells(listing, axis, [(line, record) for line, record in records if axis in record])
    if "x" in used and "x" not in listing.units and options.coordinates == "auto":
        _look_for_mention(listing, table)


def _of_headings(headings: Sequence[str], used: Mapping[str, int]) -> dict[str, str]:
    return {role: unit for role, at in used.items() if at < len(headings) and (unit := unit_of(headings[at]))}


def _take_from_cells(listing: Listing, axis: str, records: Sequence[tuple[int, dict[str, str]]]) -> None:
    """As in `1.5 km`. Unless the heading gives the unit, every number but 0 has to."""
    bare, is_headed = None, axis in listing.units
    for line, record in records:
        cell = record[axis]
        found = None if cell[-1].isdigit() else AFTER_NUMBER.search(cell)
        if not found or not found.lastgroup:
            bare = bare or (cell.strip("0.,") and (line, cell))
        elif (unit := listing.units.setdefault(axis, found.lastgroup)) == found.lastgroup:
            record[axis] = cell[: found.start()]
        else:
            raise listing.error(f"line {line}", f"{axis} = {quote(cell)}, but its column is in {unit}. Convert it.")
    if bare and not is_headed and axis in listing.units:
        raise listing.error(f"line {bare[0]}", f"{axis} = {quote(bare[1])} has no unit, as others have. Add it.")


def _look_for_mention(listing: Listing, table: Table) -> None:
    """A unit that is not where it can be relied on: in a comment, a title, a heading that is not used or a cell."""
    rows = [*table.title, *([table.header] if table.header else []), table.rows[0]]
    texts = [*(text for _, text in table.grid.comments[:TOP]), *(cell for row in rows for cell in row.cells)]
    if found := _MENTION.search("\n".join(texts)):
        listing.notes.append(
            f"it mentions {quote(found[0])}, but its positions are taken as they are, and so is topology.range. For "
            'kilometres set topology.coordinates = "km". A heading or topology.columns can give a unit, as in "x (ft)"'
        )
