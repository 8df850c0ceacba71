"""K7 traces: delivery ratios by direction, channel and time, from a campaign of bursts or from a running network."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from math import fsum
from typing import Any, NamedTuple, TypeAlias

from emu.errors import InputError
from emu.files.documents import parse_json
from emu.files.networks.columns import Records, find_columns, table_of, take_records
from emu.files.networks.listing import Listing, Options
from emu.files.networks.records import fields
from emu.files.numbers import is_unknown, parse, without_percent
from emu.files.source import Source
from emu.files.tables.grid import read_grid
from emu.files.tables.table import Table
from emu.files.text import quote

FORMATS = ("k7", "k7-bursts", "k7-reports")
COLUMNS = ("source", "target", "datetime", "channel", "pdr")

_PREAMBLE = re.compile(r'\{.*\}(?=[ \t,;]*+\n\s*+(?:#.*+\s*+)*+["\w][^\n{}]*pdr)', re.IGNORECASE)
_REPORTS = re.compile("dust|hr_?neighbo|health|report", re.IGNORECASE)
_BURST_SECONDS = 60
"""The rows of one burst are stamped seconds apart, and its sender's next turn is minutes or hours later."""

Way: TypeAlias = tuple[int, int]


class _Row(NamedTuple):
    way: Way
    channel: str | None
    seconds: float
    pdr: float | None
    sent: float


def fits(source: Source, options: Options) -> bool:
    return bool(source.begins(_PREAMBLE))


def read(source: Source, listing: Listing) -> None:
    end = preamble.end() if (preamble := source.begins(_PREAMBLE)) else 0
    grid = read_grid(source.path, "\n" * source.text.count("\n", 0, end) + source.text[end:])
    table = table_of(listing, grid)
    read_rows(listing, table, *find_columns(listing, table), fields(parse_json(source.path, source.text[:end])))


def read_rows(
    listing: Listing, table: Table, columns: Mapping[str, int], width: int, preamble: Mapping[str, Any]
) -> None:
    listing.ignores("quality", "directed", why=f"as {listing.path} is a K7 trace")
    if missing := [role for role in COLUMNS if role not in columns]:
        raise InputError(f"{listing.path} is a K7 trace with no column {missing[0]}. Add it to the header.")
    used = {role: columns[role] for role in (*COLUMNS, "txcount") if role in columns}
    rows = _measurements(listing, _rows(listing, take_records(listing, table, used, width, is_fixed=True)))
    if not any(row.pdr for row in rows):
        raise InputError(f"{listing.path} has no row in which one node heard another. Check the file.")
    listing.form, listing.directed = "K7 trace", True
    if _are_reports(listing, preamble, rows):
        means: dict[Way, float | None] = {}
        for (a, b), some in _by_way(rows).items():
            ratios = [row.pdr for row in some if row.pdr is not None]
            means[a, b] = fsum(ratios) / len(ratios)
            means.setdefault((b, a), None)
    else:
        means = _burst_means(listing, rows)
    for (a, b), mean in means.items():
        listing.link(listing.names[a], listing.names[b], {"pdr": mean}, "the means")
    if type(count := preamble.get("nodecount")) is int and count > len(listing.names):
        listing.left_out["nodes that no row names"] = count - len(listing.names)


def _rows(listing: Listing, records: Records) -> list[_Row]:
    rows, cells = [], [without_percent(record.get("pdr", "")) for _, record in records]
    heard = [value for cell in cells if (value := parse(cell, listing.decimal))]
    in_percent = listing.units.pop("pdr", None) == "percent" or 2 * sum(value > 1 for value in heard) > len(heard)
    if in_percent:
        listing.notes.append("its pdr is read as a percentage")
    for (line, record), cell in zip(records, cells, strict=True):
        where, full = f"line {line}", 100 if in_percent or cell != record.get("pdr", "") else 1
        if "source" not in record or "target" not in record:
            listing.left_out["rows with no src or no dst"] += 1
            continue
        way = listing.node(record["source"], where, "src"), listing.node(record["target"], where, "dst")
        pdr = None if is_unknown(cell) else listing.number(cell, where, "pdr") / full
        if pdr is not None and not 0 <= pdr <= 1:
            raise listing.error(where, f"pdr = {pdr * full:g} is not between 0 and {full}. Correct it.")
        channel = record.get("channel", "").removesuffix(f"{listing.decimal}0")
        known = None if is_unknown(channel) or channel.lower() == "nan" else channel
        seconds = _seconds(listing, record.get("datetime", ""), where)
        rows.append(_Row(way, known, seconds, pdr, parse(record.get("txcount", ""), listing.decimal) or 0))
    return rows


def _measurements(listing: Listing, rows: Sequence[_Row]) -> list[_Row]:
    """Tools pad a trace with rows of 0. One is a measurement only if packets were sent where some once arrived."""
    heard, start = {(row.way, row.channel) for row in rows if row.pdr}, min((row.seconds for row in rows), default=0)
    kept = [
        row for row in rows if row.pdr != 0 or (row.sent and (row.way, row.channel) in heard and row.seconds > start)
    ]
    listing.left_out["rows with pdr 0 that only fill the trace"] = len(rows) - len(kept)
    listing.left_out["rows with no pdr"] = sum(row.pdr is None for row in kept)
    return kept


def _are_reports(listing: Listing, preamble: Mapping[str, Any], rows: Sequence[_Row]) -> bool:
    form = listing.options.format
    is_campaign = preamble.keys() & {"interframeduration", "txlength", "txifdur", "txcount"}
    signs = {
        "its type says so": _REPORTS.search(str(preamble.get("type", ""))),
        "no row has a channel": not any(row.channel for row in rows),
        "its tx_count varies": not is_campaign and len({row.sent for row in rows}) > 2,
        "topology.format says so": form == "k7-reports",
    }
    why = next((why for why, holds in signs.items() if holds), None)
    if why and form != "k7-bursts":
        listing.notes.append(
            f"it is read as reports from a running network, as {why}: ratios are means of the rows, and what is "
            'absent is unknown. If an absent row is a loss, set topology.format = "k7-bursts"'
        )
    return why is not None and form != "k7-bursts"


def _by_way(rows: Sequence[_Row]) -> dict[Way, list[_Row]]:
    """For the directions that were ever heard, in the order in which they first were."""
    found: dict[Way, list[_Row]] = {row.way: [] for row in rows if row.pdr}
    for row in rows:
        if row.way in found:
            found[row.way].append(row)
    return found


def _burst_means(listing: Listing, rows: Sequence[_Row]) -> dict[Way, float | None]:
    """Each node in turn sent a burst on each channel, and whoever heard any of it has a row."""
    channels = len({row.channel for row in rows if row.channel and row.pdr})
    placed = [row for row in rows if row.channel or not channels]
    bursts: defaultdict[tuple[int, str | None], list[tuple[float, int]]] = defaultdict(list)
    for row in placed:
        if row.pdr:
            bursts[row.way[0], row.channel].append((row.seconds, row.way[1]))
    # A burst that nobody heard may have no row at all, so the best-heard sender tells how many rounds there were.
    rounds = max(*map(_count_bursts, bursts.values()), *Counter((row.way, row.channel) for row in placed).values())
    means: dict[Way, float | None] = {}
    for way, some in _by_way(rows).items():
        ratios = [row.pdr for row in some if row.pdr is not None]
        due = rounds * (max(channels, 1) if any(row.channel for row in some) else 1)
        means[way] = fsum(ratios) / (max(due, len(some)) - (len(some) - len(ratios)))
    listing.notes.append(
        f"ratios are means over rounds ({rounds:,}) and channels ({channels or 1}), absent rows as 0. "
        'If an absent row is unknown, set topology.format = "k7-reports"'
    )
    return means


def _seconds(listing: Listing, cell: str, where: str) -> float:
    try:
        time = datetime.fromisoformat(cell)
    except ValueError:
        raise listing.error(
            where, f"datetime = {quote(cell)} is not a time. Write it like 2018-01-11T16:32:22."
        ) from None
    return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()


def _count_bursts(rows: list[tuple[float, int]]) -> int:
    count, last, receivers = 0, float("-inf"), set[int]()
    for time, receiver in sorted(rows):
        if receiver in receivers or time - last > _BURST_SECONDS:
            count, receivers = count + 1, set()
        receivers.add(receiver)
        last = time
    return count
