"""K7 traces: each node in turn sends a burst on each channel, and whoever heard any of it has a row."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from math import fsum
from typing import Any

from emu.scenario.checks import refuse_changed
from emu.text import quote
from emu.topology.readers.listing import Listing

K7_COLUMNS: tuple[str, ...] = ("source", "target", "datetime", "channel", "pdr")

_BURST_SECONDS = 60
"""The rows of one burst are stamped seconds apart, and its sender's next turn is minutes or hours later."""


def read_trace(listing: Listing, preamble: Mapping[str, Any], records: Sequence[tuple[int, Mapping[str, str]]]) -> None:
    """A direction's ratio is its mean over all rounds and channels, in which an absent row counts as 0."""
    refuse_changed("topology", listing.options, ["quality", "directed"], f"as {listing.path} is a K7 trace")
    listing.form, listing.directed = "K7 trace", True
    heard: defaultdict[tuple[int, int], list[float]] = defaultdict(list)
    bursts: defaultdict[tuple[int, str], list[tuple[float, int]]] = defaultdict(list)
    for line, record in records:
        where = f"line {line}"
        a, b = listing.node(record.get("source"), where, "src"), listing.node(record.get("target"), where, "dst")
        pdr = listing.number(record.get("pdr"), where, "pdr")
        if not 0 <= pdr <= 1:
            raise listing.error(where, f"pdr = {pdr:g} is not between 0 and 1. Correct it.")
        bursts[a, record.get("channel", "")].append((_seconds(listing, record.get("datetime", ""), where), b))
        if pdr:
            heard[a, b].append(pdr)
    channels = {channel for _, channel in bursts}
    if isinstance(stated := preamble.get("channels"), list) and channels <= set(map(str, stated)):
        channels = set(map(str, stated))
    # A burst that nobody heard has no row at all, so the best-heard sender tells how many rounds there were.
    rounds = max(map(_count_bursts, bursts.values()))
    names = list(listing.numbers)
    for (a, b), ratios in heard.items():
        listing.link(names[a], names[b], {"pdr": fsum(ratios) / (rounds * len(channels))}, "the means")
    if type(count := preamble.get("nodecount")) is int and count > len(names):
        listing.left_out["nodes that no row names"] = count - len(names)
    listing.notes.append(f"ratios are means over rounds ({rounds:,}) and channels ({len(channels)}), absent rows as 0")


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
