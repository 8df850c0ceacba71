"""SUMO's floating car data: the place of each vehicle and person that is there, timestep by timestep."""

import re
from collections.abc import Iterable, Mapping
from typing import TypeAlias
from xml.etree.ElementTree import Element

from emu.errors import InputError
from emu.files.course import Course
from emu.files.documents import line_of, xml_elements, xml_root
from emu.files.networks.listing import Listing, Options
from emu.files.networks.tracks import Numbers, Track, list_tracks
from emu.files.source import Source
from emu.files.text import quote

_Tracks: TypeAlias = dict[tuple[str, str], Track]
"""By tag and id, as a vehicle and a person may have one id."""

_NODES = ("vehicle", "person")
_CONFIGURATION = re.compile(r"<(?:sumoC|c)onfiguration\b")
_GEO = re.compile(r"""<fcd-output\.geo\s++value\s*+=\s*+["'](?:true|1|yes|on|x|t)["']""", re.IGNORECASE)
_CLOCK = re.compile(r"(?:(\d{1,9}):)?(\d\d?):(\d\d):(\d\d(?:\.\d{1,9})?)")
_TOWN_DEGREES = 2


def fits(source: Source, options: Options) -> bool:
    return xml_root(source.text) == "fcd-export"


def read(source: Source, listing: Listing) -> None:
    listing.form, above = "SUMO floating car data", source.text.partition("<timestep")[0]
    coordinates = listing.options.coordinates
    if coordinates == "auto" and _GEO.search(above):
        coordinates = "lon-lat"
        listing.notes.append("x and y are read as longitude and latitude, as its configuration has fcd-output.geo")
    numbers = Numbers(source, coordinates)
    tracks: _Tracks = {}
    times: list[float] = []
    present: set[tuple[str, str]] = set()
    for element in xml_elements(source.path, source.text, with_lines=True):
        if element.tag == "timestep":
            times.append(_seconds(element, times[-1] if times else None, numbers))
            before, present = present, _add_step(listing, element, times[-1], tracks, numbers)
            for key in before - present:
                tracks[key].fixes.append((times[-1], None))
            element.clear()
    if stray := [child for child in element if child.tag in _NODES]:
        raise numbers.error(line_of(stray[0]), f"this {stray[0].tag} is in no timestep. Move it into one.")
    if coordinates == "auto" and not _CONFIGURATION.search(above):
        _doubt_degrees(source, tracks.values())
    if len({len(place) for track in tracks.values() for _, place in track.fixes if place}) > 1:
        listing.notes.append("only some places have a z, and it is taken as 0 for the others")
    list_tracks(listing, _named(listing, tracks), Course(times[0], times[-1]) if times else None, coordinates)


def _seconds(step: Element, last: float | None, numbers: Numbers) -> float:
    cell, line = step.get("time"), line_of(step)
    # So SUMO writes it under --human-readable-time.
    if clock := _CLOCK.fullmatch(cell or ""):
        cell = repr(
            sum(float(part or 0) * unit for part, unit in zip(clock.groups(), (86400, 3600, 60, 1), strict=True))
        )
    seconds = numbers.seconds(cell, line)
    if last is not None and seconds <= last:
        raise numbers.error(line, f"the time {seconds:.12g} is not after {last:.12g}. Put the timesteps in order.")
    return seconds


def _add_step(
    listing: Listing, step: Element, seconds: float, tracks: _Tracks, numbers: Numbers
) -> set[tuple[str, str]]:
    """Gives those who are there."""
    present = set()
    for element in step.iter():
        if element.tag not in _NODES:
            listing.left_out["entries that are no vehicle and no person"] += element is not step
            continue
        line, key = line_of(element), (element.tag, element.get("id", ""))
        if key in present:
            raise numbers.error(line, f"the {key[0]} {quote(key[1])} is twice in one timestep. Remove one.")
        if key not in tracks:
            tracks[key] = Track(listing.name(key[1], f"line {line}", "id"), line, [])
            numbers.check_nodes(len(tracks))
        present.add(key)
        axes = "xyz" if "z" in element.attrib else "xy"
        tracks[key].fixes.append((seconds, numbers.place([element.get(axis) for axis in axes], line)))
    return present


def _named(listing: Listing, tracks: Mapping[tuple[str, str], Track]) -> list[Track]:
    shared = [key for key in tracks if key[0] == "person" and ("vehicle", key[1]) in tracks]
    renamed = {key: tracks[key]._replace(name=f"person:{tracks[key].name}") for key in shared}
    if shared:
        example = quote(renamed[shared[0]].name)
        listing.notes.append(f"persons who have the id of a vehicle are named like {example}: {len(shared):,}")
    return list({**tracks, **renamed}.values())


def _doubt_degrees(source: Source, tracks: Iterable[Track]) -> None:
    """Taken as metres, the degrees of a town would put all its traffic in range of each other."""
    places = [place for track in tracks for _, place in track.fixes if place]
    if not places or any(abs(place[0]) > 180 or abs(place[1]) > 90 for place in places):
        return
    span = max(max(place[axis] for place in places) - min(place[axis] for place in places) for axis in (0, 1))
    if span < _TOWN_DEGREES and not all(value.is_integer() for place in places for value in place[:2]):
        key = f"{source.table}.coordinates"
        doubt = f"its positions, such as {places[0][0]:g}, {places[0][1]:g}, could be in degrees"
        raise InputError(f'{source.path}: {doubt}. Set {key} = "lon-lat", or {key} = "m".')
