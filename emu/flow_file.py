"""Flows from a table: source, destination, and perhaps start, packets and interval."""

from collections.abc import Collection, Iterator
from pathlib import Path

from emu.errors import InputError, suggest
from emu.limits import MAX_FLOWS, MAX_RUN_SLOTS, too_many
from emu.scenario.tables import Flow
from emu.tabular.numbers import is_numeric, readings
from emu.tabular.table import Table, plain, read_table, vocabulary
from emu.text import check_decoded, quote, read_text

_LEAST = {"start": 0, "packets": 1, "interval": 0}
_ORDER = ("source", "destination", *_LEAST)
_WORDS = vocabulary(source="src from", destination="dst dest to target", start="start_slot", packets="", interval="")
_LABELS = ("", "id", "flow", "flowid", "name", "label", "comment", "note")


def read_flows(path: Path, encoding: str | None, names: Collection[str]) -> Iterator[tuple[str, Flow]]:
    """Each flow, after the words that place it in a message."""
    table = read_table(path, read_text(path, encoding, "traffic.encoding"), _WORDS, names)
    if len(table.rows) > MAX_FLOWS:
        raise too_many(path, MAX_FLOWS, "flows")
    for line, record in table.records(*_columns(table)):
        place = f"{path}, line {line}"
        for end in _ORDER[:2]:
            if end not in record:
                raise InputError(f"{place}: the {end} is missing. Add it.")
            check_decoded(record[end], place, "traffic.encoding")
        counts = {key: _count(record[key], key, place) for key in _LEAST if key in record}
        yield f"{place}: ", Flow(source=record["source"], destination=record["destination"], **counts)


def _columns(table: Table) -> tuple[dict[str, int], int]:
    if table.header is None:
        for line, cells in table.title:
            if len(cells) == 2:
                raise InputError(
                    f"{table.path}, line {line}: {table.show(cells)} names no node. "
                    "Correct it, or if it is a title, begin it with #."
                )
        return {key: at for at, key in enumerate(_ORDER)}, len(_ORDER)
    columns, place = table.columns(_WORDS), f"{table.path}, line {table.header.line}"
    # A misspelt heading would otherwise leave every flow at the default.
    for heading in table.unused(columns):
        if plain(heading) in _WORDS:
            raise InputError(f"{place}: {quote(heading)} is a second column for {_WORDS[plain(heading)]}. Remove one.")
        at = table.header.cells.index(heading)
        has_numbers = any(
            cell[:1].isdigit() or is_numeric(cell) for row in table.rows for cell in row.cells[at : at + 1]
        )
        if has_numbers and len(columns) < len(_ORDER) and plain(heading) not in _LABELS:
            raise InputError(f"{place}: {quote(heading)} is not a column. {suggest(heading, [*_ORDER, 'comment'])}")
    for end in _ORDER[:2]:
        if end not in columns:
            raise InputError(f"{place}: the header {table.show(table.header.cells)} has no {end}. Add that column.")
    return columns, len(table.header.cells)


def _count(cell: str, key: str, place: str) -> int:
    given = f"{place}: {key} = {quote(cell)}"
    values = sorted(readings(cell))
    if len(values) > 1:
        raise InputError(f"{given} could be {values[0]:g} or {values[1]:g}. Write it with digits only.")
    if not values or not values[0].is_integer():
        raise InputError(f"{given} is not a whole number. Write it with digits only.")
    if not _LEAST[key] <= values[0] <= MAX_RUN_SLOTS:
        raise InputError(f"{given} is out of range. Make it from {_LEAST[key]} to the limit of {MAX_RUN_SLOTS:,}.")
    return int(values[0])
