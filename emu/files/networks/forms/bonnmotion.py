"""BonnMotion's .movements: a line for each node, of repeated `t x y`, or of `t x y z` below the line `#3D`."""

import re

from emu.files.course import Course, Fix
from emu.files.networks.listing import Listing, Options
from emu.files.networks.tracks import Numbers, Track, list_tracks
from emu.files.source import Source

_THREE_AXES = re.compile(r"^[ \t]*+#[ \t]*+3D[ \t]*+$", re.MULTILINE | re.IGNORECASE)


def fits(source: Source, options: Options) -> bool:
    """Nothing in its rows sets them apart from a table of numbers."""
    return options.format == "bonnmotion" or source.suffix == ".movements" or source.text[:4].upper() == "#3D\n"


def read(source: Source, listing: Listing) -> None:
    listing.form, numbers = "BonnMotion scenario", Numbers(source, listing.options.coordinates)
    group = "t x y z" if _THREE_AXES.search(source.text, 0, source.start) else "t x y"
    tracks: list[Track] = []
    for line, text in enumerate(source.text.split("\n"), 1):
        if cells := text.partition("#")[0].split():
            tracks.append(Track(str(len(tracks)), line, _fixes(cells, group, line, numbers)))
            numbers.check_nodes(len(tracks))
    start = min((track.fixes[0][0] for track in tracks), default=0.0)
    end = max((track.fixes[-1][0] for track in tracks), default=0.0)
    # BonnMotion's nodes are there throughout, and wait at their first place.
    for track in tracks:
        if track.fixes[0][0] > start:
            track.fixes.insert(0, (start, track.fixes[0][1]))
    list_tracks(listing, tracks, Course(start, end), numbers.coordinates)


def _fixes(cells: list[str], group: str, line: int, numbers: Numbers) -> list[Fix]:
    width = len(group.split())
    way_out = "Correct it" + ", or put `#3D` in the first line if there are heights" * (width == 3)
    if len(cells) % width:
        raise numbers.error(line, f"its {len(cells):,} values are not whole groups of `{group}`. {way_out}.")
    fixes: list[Fix] = []
    for at in range(0, len(cells), width):
        seconds = numbers.seconds(cells[at], line)
        if fixes and seconds < fixes[-1][0]:
            raise numbers.error(line, f"the time goes back from {fixes[-1][0]:.12g} to {seconds:.12g}. {way_out}.")
        fixes.append((seconds, numbers.place(cells[at + 1 : at + width], line)))
    return fixes
