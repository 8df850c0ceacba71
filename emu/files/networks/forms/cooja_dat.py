"""The file of Cooja's Mobility plug-in: rows of `index seconds x y`. Motes jump, and the last row starts it again."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from emu.errors import InputError
from emu.files.course import Course, Fix
from emu.files.networks.listing import Listing, Options
from emu.files.networks.tracks import Numbers, Place, Track, list_tracks, place_at
from emu.files.source import Source
from emu.files.text import quote
from emu.limits import MAX_NODES

_INDEX = re.compile("[0-9]{1,9}")
_ROW = re.compile(r"^[ \t]*+([0-9]++)(?:[ \t]++[-+.,\deE]++){3}[ \t]*+$", re.MULTILINE)


class Jump(NamedTuple):
    mote: int
    """Its place in the simulation's list, from 0, which is not its id."""
    seconds: float
    place: Place
    line: int


def fits(source: Source, options: Options) -> bool:
    """Its rows look like `name x y z`, but those never repeat a name."""
    if options.format != "auto" or options.columns or options.header is not None:
        return options.format == "cooja-dat"
    if not (source.suffix == ".dat" or source.table == "mobility") or not source.begins(_ROW):
        return False
    motes = _ROW.findall(source.text)
    # In a topology, a single repeat is more likely a slip in a table of positions.
    return len(motes) - len(set(motes)) > (source.table == "topology")


def read(source: Source, listing: Listing) -> None:
    listing.form, coordinates = "Cooja positions", listing.options.coordinates
    jumps = read_jumps(source, coordinates)
    first = {jump.mote: jump for jump in reversed(jumps)}
    if late := sum(jump.seconds > 0 for jump in first.values()):
        listing.notes.append(f"motes with no row at time 0, which wait at the place of their first row: {late:,}")
    fixes, course = follow(listing, jumps, {mote: jump.place for mote, jump in first.items()})
    course.by_order = True
    list_tracks(
        listing, [Track(str(mote), first[mote].line, fixes[mote]) for mote in sorted(first)], course, coordinates
    )


def read_jumps(source: Source, coordinates: str) -> list[Jump]:
    numbers = Numbers(source, coordinates)
    jumps: list[Jump] = []
    for line, cells in _rows(source.text):
        if len(cells) != 4 or not _INDEX.fullmatch(cells[0]):
            raise numbers.error(line, f"{quote(' '.join(cells))} is not `index seconds x y`. Correct it.")
        mote = int(numbers.number(cells[0], line, "the index", 0, MAX_NODES - 1))
        seconds = numbers.seconds(cells[1], line)
        # Cooja takes the rows in turn, so it would play such a row later than it says.
        if jumps and seconds < jumps[-1].seconds:
            problem = f"the time goes back from {jumps[-1].seconds:.12g} to {seconds:.12g}"
            raise numbers.error(line, f"{problem}. Sort the rows by time.")
        jumps.append(Jump(mote, seconds, numbers.place(cells[2:], line), line))
    if not jumps:
        raise InputError(f"{source.path} has no row of `index seconds x y`. Add its rows.")
    return jumps


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    for line, row in enumerate(text.split("\n"), 1):
        if cells := row.partition("#")[0].split():
            yield line, cells


def follow(
    listing: Listing, jumps: Sequence[Jump], origins: Mapping[int, Place]
) -> tuple[dict[int, list[Fix]], Course]:
    """A mote is at its origin until its first row, and keeps its height."""
    tracks: dict[int, list[Fix]] = {mote: [(0.0, origin)] for mote, origin in origins.items()}
    places, placed_at_0 = dict(origins), {jump.mote for jump in jumps if jump.seconds == 0}
    for mote, seconds, place, _ in jumps:
        if mote not in tracks:
            listing.left_out["rows for motes that the simulation lacks"] += 1
            continue
        fixes, here, places[mote] = tracks[mote], places[mote], (*place, *origins[mote][2:])
        if fixes[-1][0] == seconds:
            fixes[-1] = seconds, places[mote]
        elif places[mote] != here:
            fixes += [(seconds, here), (seconds, places[mote])]
    end = jumps[-1].seconds
    if returning := sum(places[mote] != place_at(tracks[mote], 0) for mote in tracks.keys() - placed_at_0):
        listing.notes.append(
            f"motes that go back to their first place when the rows begin again after {end:.12g} s, while in Cooja "
            f"they stay until their first row: {returning:,}. A row at time 0 makes the two agree"
        )
    return tracks, Course(0.0, end, loop_seconds=end or None)
