"""From a listing to a connected network, with an account of all that is not part of it."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from emu.errors import InputError, RangeError
from emu.scenario.checks import refuse_changed
from emu.text import quote
from emu.topology.geometry import connecting_range, in_metres, neighbours_in_range
from emu.topology.network import Network, Point, adjacency, check_two_hops, parts
from emu.topology.readers.gains import audible, find_gains
from emu.topology.readers.listing import Listing
from emu.topology.readers.quality import Ratios, find_ratios

_AS_FLOAT = re.compile(r"(\d+)\.0+")


@dataclass(frozen=True)
class Reading:
    network: Network
    form: str
    quality: str | None
    """What `network.ratios` come from."""
    left_out: Mapping[str, int]
    notes: Sequence[str]


def assemble(listing: Listing) -> Reading:
    options, names = listing.options, list(listing.numbers)
    if listing.by_range:
        link_options = ["quality", "min_quality", "directed", "link_types"]
        refuse_changed("topology", options, link_options, f"as {listing.path} has positions and no links")
        quality, ratios, links = None, Ratios(), set[tuple[int, int]]()
        neighbours = neighbours_in_range(_positions(listing, range(len(names))) or [], listing.reach)
    else:
        refuse_changed("topology", options, ["range"], f"as {listing.path} lists its links")
        _check_links(listing)
        listing.gains = {} if listing.least_gain_db is None else find_gains(listing)
        quality, ratios = find_ratios(listing)
        links = _strong_links(listing, ratios)
        if listing.gains and listing.least_gain_db is not None:
            links = audible(listing, listing.gains, links, listing.least_gain_db)
        neighbours = adjacency(len(names), links)
    kept = _largest_part(listing, neighbours)
    if offline := len(listing.offline.intersection(kept)):
        listing.notes.append(f"nodes that are marked offline, but kept as they have links: {offline:,}")
    left_out = {what: count for what, count in listing.left_out.items() if count}
    account = "; ".join(f"{what}: {count:,}" for what, count in left_out.items())
    numbers = {node: number for number, node in enumerate(kept)}
    network = Network(
        [names[node] for node in kept],
        [tuple(numbers[other] for other in neighbours[node]) for node in kept],
        _positions(listing, kept),
        {
            (numbers[a], numbers[b]): ratio
            for (a, b), ratio in ratios.items()
            if a in numbers and (min(a, b), max(a, b)) in links
        },
        [f"{listing.path.name}: {note}" for note in [*([f"left out {account}"] if account else []), *listing.notes]],
        listing.reach if listing.by_range else None,
        {(numbers[a], numbers[b]): gain for (a, b), gain in listing.gains.items() if a in numbers and b in numbers},
    )
    check_two_hops(network, listing.path)
    return Reading(network, listing.form, quality if network.ratios else None, left_out, listing.notes)


def _positions(listing: Listing, nodes: Sequence[int]) -> list[Point] | None:
    for places in listing.degrees, listing.points:
        if all(node in places for node in nodes) and len({len(places[node]) for node in nodes}) == 1:
            points = [places[node] for node in nodes]
            return in_metres(points) if places is listing.degrees else points
    return None


def _check_links(listing: Listing) -> None:
    path, types = listing.path, ", ".join(map(quote, sorted(listing.types)[:10]))
    if not types:
        refuse_changed("topology", listing.options, ["link_types"], f"as the links of {path} have no type")
    for kind in listing.options.link_types:
        if kind.lower() not in listing.types:
            raise InputError(f"topology.link_types has {quote(kind)}, but no link of {path} has. Choose from: {types}.")
    if not listing.links:
        way_out = f"Its links have the types {types}: list those that are radio in topology.link_types."
        raise InputError(f"{path} has no radio link between two nodes. {way_out if types else 'Add its links.'}")
    for name in listing.numbers:
        if (whole := _AS_FLOAT.fullmatch(name)) and whole[1] in listing.numbers:
            raise InputError(f"{path} names both {quote(whole[1])} and {quote(name)}. Spell each node in one way.")


def _strong_links(listing: Listing, ratios: Ratios) -> set[tuple[int, int]]:
    listed = {(link.source, link.target) for link in listing.links}
    links = {(min(ends), max(ends)) for ends in listed}
    # In a directed file, the way back is part of the link and no repeat.
    per_direction = (
        listing.directed or listing.gains or any(ratios.get((a, b)) != ratios.get((b, a)) for a, b in listed)
    )
    has_pairs = "sourcetq" in listing.links[0].attributes
    distinct = listed if per_direction and not has_pairs else links
    listing.left_out["repeated links" + " (the best ratio counts)" * bool(ratios)] = len(listing.links) - len(distinct)
    if listing.directed and not (ratios or listing.gains) and (one_way := 2 * len(links) - len(listed)):
        listing.notes.append(f"links that are listed in one direction, but used in both: {one_way:,}")
    if not ratios:
        why = f"as no delivery ratios were read from {listing.path}"
        refuse_changed(
            "topology", listing.options, ["min_quality"], why, "say what its weights are in topology.quality"
        )
    least = listing.options.min_quality
    strong = {(a, b) for a, b in links if min(ratios.get((a, b), 1), ratios.get((b, a), 1)) >= least}
    if not strong:
        raise InputError(f"topology.min_quality = {least:g} leaves no link of {listing.path}. Lower it.")
    listing.left_out[f"links below topology.min_quality = {least:g}"] = len(links) - len(strong)
    return strong


def _largest_part(listing: Listing, neighbours: Sequence[tuple[int, ...]]) -> list[int]:
    """Of equal parts, the one that the file names first."""
    options, found = listing.options, parts(neighbours)
    largest = max(found, key=len)
    if len(found) > 1 and listing.by_range and (not options.largest_part or len(largest) == 1):
        enough = connecting_range(_positions(listing, range(len(neighbours))) or [], listing.reach)
        keep = f" topology.largest_part = true would keep {len(largest):,} of the {len(neighbours):,} nodes."
        raise RangeError(
            f"topology.range = {listing.reach:g} does not connect the nodes of {listing.path}. "
            + (f"topology.range = {enough:g} would work." if enough else "Look for a position far from the rest.")
            + keep * (len(largest) > 1),
            enough,
        )
    if len(found) > 1 and options.largest_part is False:
        raise InputError(
            f"topology.largest_part = false, but {listing.path} is in {len(found):,} parts. "
            f"Remove it to keep the largest, of {len(largest):,} nodes."
        )
    smaller = [part for part in found if part is not largest and len(part) > 1]
    listing.left_out["nodes with no radio link"] = sum(len(part) == 1 for part in found)
    listing.left_out["nodes in smaller parts"] = sum(map(len, smaller))
    listing.left_out["links in smaller parts"] = sum(len(neighbours[node]) for part in smaller for node in part) // 2
    return sorted(largest)
