"""What all forms with movement share: their numbers, their coordinates, and the nodes' way into a listing."""

from bisect import bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import accumulate
from math import isfinite
from typing import NamedTuple, TypeAlias

from emu.errors import InputError
from emu.files.course import Course, Fix
from emu.files.networks.listing import Listing
from emu.files.source import Source
from emu.files.text import quote
from emu.limits import MAX_FIXES, MAX_LENGTH, MAX_NODES, MAX_SECONDS, too_many

Place: TypeAlias = tuple[float, ...]


class Track(NamedTuple):
    name: str
    line: int
    """Where the file first gives the node."""
    fixes: list[Fix]


class Numbers:
    """Reads the numbers of one file, within the limits. Programs write them, so none has a comma."""

    def __init__(self, source: Source, coordinates: str) -> None:
        self.path = source.path
        self.coordinates = coordinates
        self._places = 0

    def error(self, line: int, problem: str) -> InputError:
        return InputError(f"{self.path}, line {line}: {problem}")

    def number(self, cell: str | None, line: int, what: str, least: float, most: float) -> float:
        if cell is None:
            raise self.error(line, f"{what} is missing. Add it.")
        try:
            value = float(cell)
        except ValueError:
            value = None
        if value is None or "_" in cell or not isfinite(value):
            way_out = "Write it with a decimal point, and no comma" if "," in cell else "Correct it"
            raise self.error(line, f"{what} = {quote(cell)} is not a finite number. {way_out}.")
        if not least <= value <= most:
            raise self.error(line, f"{what} = {value:g} is not between {least:g} and {most:g}. Correct it.")
        return value

    def seconds(self, cell: str | None, line: int) -> float:
        return self.number(cell, line, "the time", 0, MAX_SECONDS)

    def axis(self, cell: str | None, line: int, axis: int) -> float:
        """In metres or degrees."""
        name, bound, scale = _AXES.get(self.coordinates, _AXES["m"])[axis]
        return self.number(cell, line, name, -bound, bound) * scale

    def place(self, cells: Sequence[str | None], line: int) -> Place:
        self.count_place()
        return tuple([self.axis(cell, line, axis) for axis, cell in enumerate(cells)])

    def count_place(self) -> None:
        self._places += 1
        if self._places > MAX_FIXES:
            raise too_many(self.path, MAX_FIXES, "places")

    def check_nodes(self, count: int) -> None:
        if count > MAX_NODES:
            raise too_many(self.path, MAX_NODES, "nodes")


_LATITUDE, _LONGITUDE, _HEIGHT = ("the latitude", 90.0, 1), ("the longitude", 180.0, 1), ("z", MAX_LENGTH, 1)
_AXES = {
    "m": [(axis, MAX_LENGTH, 1) for axis in "xyz"],
    "km": [(axis, MAX_LENGTH / 1000, 1000) for axis in "xyz"],
    "lon-lat": [_LONGITUDE, _LATITUDE, _HEIGHT],
    "lat-lon": [_LATITUDE, _LONGITUDE, _HEIGHT],
}
"""For each value of `coordinates`, each axis's name, bound and scale."""


def between(start: Place, end: Place, share: float) -> Place:
    return tuple(a + (b - a) * share for a, b in zip(start, end, strict=True))


def place_at(fixes: Sequence[Fix], seconds: float) -> Place | None:
    """At the time of a jump, the node has jumped."""
    after = bisect_right(fixes, seconds, key=lambda fix: fix[0])
    if not after:
        return None
    since, place = fixes[after - 1]
    until, goal = fixes[min(after, len(fixes) - 1)]
    if place is None or goal is None or goal == place:
        return place
    return between(place, goal, (seconds - since) / (until - since))


def list_tracks(listing: Listing, tracks: Sequence[Track], course: Course | None, coordinates: str) -> None:
    """`course` has all but the tracks and their unit. It is None for a file with no time."""
    _check_count(listing, len(tracks), "", "Add its nodes")
    tracks, in_degrees = _with_common_axes(tracks, coordinates), "-" in coordinates
    listing.by_range = True
    if coordinates == "km":
        listing.notes.append("positions are converted from km to metres, and the range is in metres")
    if course and not listing.over_time:
        places = _at_a_moment(listing, tracks, course)
    else:
        places = [track.fixes[0][1] for track in tracks]
    for track, place in zip(tracks, places, strict=True):
        if place is None:
            continue
        known, where = len(listing.names), f"line {track.line}"
        if (node := listing.node(track.name, where, "id")) != known:
            raise listing.error(where, f"an earlier node has the id {quote(track.name)} too. Change one of them.")
        (listing.degrees if in_degrees else listing.points)[node] = place
    if course and listing.over_time:
        fixes = {node: track.fixes for node, track in enumerate(tracks)}
        listing.course = replace(course, tracks=fixes, in_degrees=in_degrees)


def _check_count(listing: Listing, nodes: int, when: str, way_out: str) -> None:
    """A file that only moves the nodes of another may have just one."""
    if not nodes or (nodes == 1 and listing.source.table == "topology"):
        raise InputError(f"{listing.path} has {'only one node' if nodes else 'no node'}{when}. {way_out}.")


def _with_common_axes(tracks: Sequence[Track], coordinates: str) -> Sequence[Track]:
    """Heights stay only if one is not 0, and a latitude comes first."""
    places = [place for track in tracks for _, place in track.fixes if place]
    axes, is_turned = 3 if any(any(place[2:]) for place in places) else 2, coordinates == "lon-lat"
    if not is_turned and all(len(place) == axes for place in places):
        return tracks

    def fitted(place: Place) -> Place:
        return (*(place[1::-1] if is_turned else place[:2]), *place[2:], 0.0)[:axes]

    return [track._replace(fixes=[(time, at and fitted(at)) for time, at in track.fixes]) for track in tracks]


def _at_a_moment(listing: Listing, tracks: Sequence[Track], course: Course) -> list[Place | None]:
    given = listing.options.at_seconds
    moment = _fullest_moment(track.fixes for track in tracks) if given is None else given
    listing.take_moment(moment, course, "positions")
    seconds = moment % course.loop_seconds if course.loop_seconds else moment
    places = [place_at(track.fixes, seconds) for track in tracks]
    absent = listing.left_out["nodes that are absent at that moment"] = places.count(None)
    span = f"{course.start_seconds:.12g} to {course.end_seconds:.12g}"
    way_out = f"Choose another topology.at_seconds, from {span}"
    if given is None:
        way_out = "Use a file in which some are there together"
    _check_count(listing, len(places) - absent, f" at {moment:.12g} s", way_out)
    return places


def _fullest_moment(tracks: Iterable[Sequence[Fix]]) -> float:
    """The first at which the most nodes are present."""
    changes: Counter[float] = Counter()
    for fixes in tracks:
        was_present = False
        for time, place in fixes:
            if (place is not None) != was_present:
                was_present = not was_present
                changes[time] += 1 if was_present else -1
    times = sorted(changes)
    counts = list(accumulate(changes[time] for time in times))
    return times[counts.index(max(counts))]
