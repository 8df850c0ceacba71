"""Cooja's simulations (.csc): motes with their places, and perhaps a plug-in that moves them."""

from contextlib import suppress
from os.path import isfile
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element

from emu.errors import InputError
from emu.files.documents import line_of, xml_elements, xml_root
from emu.files.networks.forms.cooja_dat import follow, read_jumps
from emu.files.networks.listing import Listing, Options
from emu.files.networks.tracks import Numbers, Place, Track, list_tracks
from emu.files.source import Source
from emu.files.text import quote, read_bytes, read_text
from emu.limits import MAX_LENGTH

PACKED_PREFIX = "input-"
PACKED_SUFFIX = ".dat"
"""A saved copy of a simulation has its positions beside it, under its own name with this added."""

_OWN_FOLDER = "[CONFIG_DIR]/"


def fits(source: Source, options: Options) -> bool:
    return xml_root(source.text) == "simconf"


def read(source: Source, listing: Listing) -> None:
    listing.form, coordinates = "Cooja simulation", listing.options.coordinates
    numbers, root = Numbers(source, coordinates), _parse(source)
    # Plug-ins have elements of this name too, which only refer to a mote.
    listed = {*root.findall("simulation/mote"), *root.findall("simulation/motetype/mote")}
    numbers.check_nodes(len(listed))
    motes = [mote for mote in root.iter("mote") if mote in listed]
    places = [_place(mote, numbers) for mote in motes]
    tracks = [Track(_id(mote, listing), line_of(mote), [(0.0, at)]) for mote, at in zip(motes, places, strict=True)]
    _read_medium(listing, root, numbers)
    course, named = None, _positions_element(root, numbers)
    if named is not None and (listing.over_time or listing.options.at_seconds is not None):
        jumps = read_jumps(_positions_source(source, named), coordinates)
        fixes, course = follow(listing, jumps, dict(enumerate(places)))
        tracks = [track._replace(fixes=fixes[mote]) for mote, track in enumerate(tracks)]
    elif named is not None:
        listing.notes.append(
            'its motes stay where it places them. To follow its Mobility plug-in, set mobility.kind = "file", '
            "or topology.at_seconds for one moment"
        )
    list_tracks(listing, tracks, course, coordinates)


def positions_of(path: Path) -> bytes | None:
    """The file that has to travel with this one: its positions, if it is a simulation and they can be read."""
    with suppress(InputError):
        if xml_root(read_text(path)) == "simconf":
            source = Source(path, "topology", None, None)
            if (named := _positions_element(_parse(source), Numbers(source, "auto"))) is not None:
                read_jumps(positions := _positions_source(source, named), "auto")
                return read_bytes(positions.path)
    return None


def _parse(source: Source) -> Element:
    *_, root = xml_elements(source.path, source.text, with_lines=True)
    return root


def _class(element: Element) -> str:
    """Cooja says what an element is by a Java class, as its text. The packages changed between versions."""
    return (element.text or "").strip().rpartition(".")[2]


def _interface(mote: Element, ending: str) -> Element:
    return next((found for found in mote.findall("interface_config") if _class(found).endswith(ending)), mote)


def _id(mote: Element, listing: Listing) -> str:
    holder = _interface(mote, "MoteID")
    return listing.name(holder.findtext("id", "").strip(), f"line {line_of(holder)}", "mote's id")


def _place(mote: Element, numbers: Numbers) -> Place:
    holder = _interface(mote, "Position")
    if (pos := holder.find("pos")) is not None:
        return numbers.place([pos.get("x"), pos.get("y"), pos.get("z", "0")], line_of(pos))
    return numbers.place([holder.findtext("x"), holder.findtext("y"), holder.findtext("z", "0")], line_of(holder))


def _read_medium(listing: Listing, root: Element, numbers: Numbers) -> None:
    if (medium := root.find("simulation/radiomedium")) is None:
        return
    if not _class(medium).startswith("UDGM"):
        listing.notes.append(f"its radio medium {quote(_class(medium))} is not used, and the range decides the links")
    elif (reach := medium.find("transmitting_range")) is not None:
        stated = numbers.number(reach.text, line_of(reach), reach.tag, 0, MAX_LENGTH)
        listing.stated_range = stated or None
        ratios = [ratio for ratio in medium if ratio.tag.startswith("success_ratio")]
        if any(numbers.number(ratio.text, line_of(ratio), ratio.tag, 0, 1) < 1 for ratio in ratios):
            listing.notes.append("UDGM's success ratios are not used. Set channel.loss and control.loss for losses")


def _positions_element(root: Element, numbers: Numbers) -> Element | None:
    plugins = (plugin for plugin in root.findall("plugin") if _class(plugin) == "Mobility")
    named = [element for plugin in plugins for element in plugin.findall("plugin_config/positions")]
    if named[1:]:
        raise numbers.error(line_of(named[1]), "a second Mobility plug-in moves the motes. Keep one.")
    return named[0] if named else None


def _positions_source(source: Source, named: Element) -> Source:
    """Only in the simulation's folder or below it, so that a file from elsewhere cannot have any other opened."""
    path, given = source.path, (named.text or "").strip()
    written = PurePosixPath(given.replace("\\", "/").removeprefix(_OWN_FOLDER))
    is_near = not (written.is_absolute() or ".." in written.parts or ":" in given or str(written).startswith("["))
    found, packed = path.parent / (written if is_near else written.name), path.with_name(path.name + PACKED_SUFFIX)
    if path.name.startswith(PACKED_PREFIX) and isfile(packed):
        found = packed
    elif not isfile(found):
        problem = "is missing" if is_near else "is outside the simulation's folder, and so is not opened"
        raise InputError(
            f"{path}, line {line_of(named)}: the Mobility plug-in's file {quote(given)} {problem}. "
            f"Put it in the folder of {path.name}, as {quote(written if is_near else written.name)}."
        )
    elif not is_near:
        source.notes.append(f"{quote(found.name)} beside it is read in place of {quote(given)}")
    return Source(found, source.table, None, None)
