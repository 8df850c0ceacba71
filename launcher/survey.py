"""What `lvemu topology` says about a file."""

from collections.abc import Collection, Mapping
from itertools import takewhile
from statistics import fmean
from typing import Any

from emu.mobility.legs import in_ns
from emu.mobility.movement import Movement
from emu.topology import measured_notices
from emu.topology.assemble import Reading
from emu.topology.diameter import diameter
from emu.topology.geometry import is_connected


def survey(reading: Reading, until: float | None = None) -> dict[str, Any]:
    """A network that moves is described as it begins, and its changes are counted for that many seconds."""
    network = reading.network
    bounds = list(diameter(network.neighbours)) if is_connected(network.neighbours) else None
    quality = None
    if network.ratios:
        counts = {"dead_links": network.dead_links, "unrated_links": network.unrated_links}
        quality = {"source": reading.quality, **_spread(network.ratios.values()), **counts}
    return {
        "form": reading.form,
        "header": reading.header,
        "nodes": len(network),
        "links": network.links,
        "diameter": bounds[0] if bounds and bounds[0] == bounds[1] else None,
        "diameter_bounds": bounds,
        "degree": _spread(list(map(len, network.neighbours))),
        "positions": network.positions is not None,
        "range": network.radio_range,
        "quality": quality,
        "left_out": dict(reading.left_out),
        "notes": [*reading.notes, *measured_notices(network)],
        **(_changes(network.movement, until) if network.movement and until is not None else {}),
    }


def _changes(movement: Movement, until: float) -> dict[str, float]:
    changes, count, comings, goings = movement.changes(), 0, 0, 0
    absent = len(next(changes).left)
    for change in takewhile(lambda change: change.ns <= in_ns(until), changes):
        count += len(change.made) + len(change.broken)
        comings, goings = comings + len(change.arrived), goings + len(change.left)
    return {"until": until, "link_changes": count, "absent_at_start": absent, "arrivals": comings, "departures": goings}


def _spread(values: Collection[float]) -> dict[str, float]:
    return {"min": min(values), "mean": fmean(values), "max": max(values)}


def describe(found: Mapping[str, Any]) -> str:
    """The survey, for reading."""
    span = "none, as the network begins in parts"
    if bounds := found["diameter_bounds"]:
        span = f"{bounds[0]:,}" if bounds[0] == bounds[1] else "between {:,} and {:,}".format(*bounds)
    changes = "{link_changes:,} link changes, {arrivals:,} arrivals and {departures:,} departures in {until:g} s"
    absent = f", {found['absent_at_start']:,} of them absent at the start" if found.get("absent_at_start") else ""
    ratios = "{source}: delivery ratios from {min:.3g} to {max:.3g}, mean {mean:.3g}"
    lines = [
        ("form", found["form"] + (f", at range {found['range']:g}" if found["range"] else "")),
        *([("header", found["header"])] if found["header"] else []),
        ("nodes", f"{found['nodes']:,}" + ", with positions" * found["positions"] + absent),
        ("links", f"{found['links']:,}" + " at the start" * ("until" in found)),
        *([("movement", changes.format_map(found))] if "until" in found else []),
        ("diameter", span),
        ("degree", "from {min:,} to {max:,}, mean {mean:.2f}".format_map(found["degree"])),
        ("quality", ratios.format_map(found["quality"]) if found["quality"] else "none"),
        *(
            [("left out", f"{what}: {count:,}") for what, count in found["left_out"].items()]
            or [("left out", "nothing")]
        ),
        *(("note", note) for note in found["notes"]),
    ]
    return "\n".join(f"{label:<10}{text}" for label, text in lines)
