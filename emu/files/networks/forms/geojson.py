"""GeoJSON: points are nodes. If lines join them, those are the links, and otherwise the range decides."""

from collections.abc import Mapping, Sequence
from typing import Any

from emu.errors import InputError
from emu.files.names import identity
from emu.files.networks.listing import Listing, Options
from emu.files.networks.records import ENDS, fields
from emu.files.source import Source
from emu.files.text import quote
from emu.limits import MAX_NODES, too_many

_NAMES = ("name", "id", "nodeid", "label", "hostname", "title")


def fits(source: Source, options: Options) -> bool:
    return isinstance(source.json, dict) and str(fields(source.json).get("type")).lower() == "featurecollection"


def read(source: Source, listing: Listing) -> None:
    document = fields(source.json)
    if (crs := document.get("crs")) and not any(code in str(crs) for code in ("CRS84", "4326", "4979", "4258")):
        raise InputError(f"{listing.path} is GeoJSON with another `crs` than WGS 84. Export it in EPSG:4326.")
    features = document.get("features")
    points, lines = [], []
    for at, given in enumerate(features if isinstance(features, list) else (), 1):
        feature = fields(given, listing.units) if isinstance(given, dict) else {}
        kind, place = _geometry(feature)
        properties = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
        if kind == "point" and place:
            points.append((f"feature {at}", feature, place))
        elif kind == "linestring":
            lines.append((f"feature {at}", fields(properties), place))
        else:
            listing.left_out["features that are neither a point nor a line"] += 1
    if len(points) < 2:
        raise InputError(f"{listing.path} is GeoJSON with fewer than two points. Export the nodes as points.")
    if len(points) > MAX_NODES:
        raise too_many(listing.path, MAX_NODES, "nodes")
    _add_points(listing, points)
    joined = _add_lines(listing, [feature for _, feature, _ in points], lines)
    listing.left_out["lines that do not join two of the points"] = len(lines) - joined
    listing.by_range, listing.form = not joined, "GeoJSON points" + " and lines" * bool(joined)


def _geometry(feature: Mapping[str, Any]) -> tuple[str, Any]:
    geometry = fields(feature["geometry"]) if isinstance(feature.get("geometry"), dict) else {}
    kind, place = str(geometry.get("type")).strip().lower(), geometry.get("coordinates")
    # GIS programs often save a layer as groups of one.
    if kind.startswith("multi") and isinstance(place, list) and len(place) == 1:
        return kind.removeprefix("multi"), place[0]
    return kind, place


def _add_points(listing: Listing, points: Sequence[tuple[str, Mapping[str, Any], Any]]) -> None:
    def is_key(key: str) -> bool:
        names = [feature.get(key) for _, feature, _ in points]
        return all(name not in (None, "") for name in names) and len({identity(str(n)) for n in names}) == len(names)

    if (key := next(filter(is_key, _NAMES), None)) is None:
        listing.notes.append("its points are numbered from 0, as no name or id tells them all apart")
    for at, (where, feature, place) in enumerate(points):
        if not isinstance(place, list) or len(place) < 2:
            raise listing.error(where, f"{quote(place)} is not a longitude and a latitude. Correct it.")
        axes = {"latitude": place[1], "longitude": place[0]} | dict(zip("z", place[2:], strict=False))
        if listing.node(feature[key] if key else at, where, "name") != at:
            raise listing.error(where, "another point has its name. Rename one.")
        listing.place(at, axes, where)


def _add_lines(
    listing: Listing, points: Sequence[Mapping[str, Any]], lines: Sequence[tuple[str, Mapping[str, Any], Any]]
) -> int:
    """By the names of their ends, or else by where they end."""
    by_name = {identity(str(point[key])): at for key in _NAMES[::-1] for at, point in enumerate(points) if key in point}
    by_place: dict[str, list[int]] = {}
    for node, (latitude, longitude, *_) in listing.degrees.items():
        by_place.setdefault(f"{longitude:.6f} {latitude:.6f}", []).append(node)
    joined = 0
    for where, properties, course in lines:
        keys = next((keys for keys in ENDS if all(key in properties for key in keys)), ())
        ends = [by_name.get(identity(str(properties[key]))) for key in keys]
        if not ends or None in ends:
            ends = [_point_at(listing, by_place, where, course, end) for end in (0, -1)]
        if ends[0] is not None and ends[1] is not None:
            listing.link(listing.names[ends[0]], listing.names[ends[1]], properties, where)
            joined += 1
    return joined


def _point_at(listing: Listing, by_place: Mapping[str, list[int]], where: str, course: Any, end: int) -> int | None:
    if not (isinstance(course, list) and course and isinstance(course[end], list)):
        return None
    found = by_place.get(" ".join(f"{listing.number(axis, where, 'a coordinate'):.6f}" for axis in course[end][:2]), [])
    if len(found) > 1:
        names = " and ".join(quote(listing.names[node]) for node in found[:2])
        raise listing.error(where, f"the line ends where both {names} are. Give it a `source` and a `target`.")
    return found[0] if found else None
