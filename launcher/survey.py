"""What `lvemu topology` says about a file."""

from collections.abc import Collection, Mapping
from statistics import fmean
from typing import Any

from emu.topology import measured_notices
from emu.topology.assemble import Reading
from emu.topology.diameter import diameter


def survey(reading: Reading) -> dict[str, Any]:
    network = reading.network
    least, most = diameter(network.neighbours)
    quality = None
    if network.ratios:
        counts = {"dead_links": network.dead_links, "unrated_links": network.unrated_links}
        quality = {"source": reading.quality, **_spread(network.ratios.values()), **counts}
    return {
        "form": reading.form,
        "header": reading.header,
        "nodes": len(network),
        "links": network.links,
        "diameter": least if least == most else None,
        "diameter_bounds": [least, most],
        "degree": _spread(list(map(len, network.neighbours))),
        "positions": network.positions is not None,
        "range": network.radio_range,
        "quality": quality,
        "left_out": dict(reading.left_out),
        "notes": [*reading.notes, *measured_notices(network)],
    }


def _spread(values: Collection[float]) -> dict[str, float]:
    return {"min": min(values), "mean": fmean(values), "max": max(values)}


def describe(found: Mapping[str, Any]) -> str:
    """The survey, for reading."""
    least, most = found["diameter_bounds"]
    ratios = "{source}: delivery ratios from {min:.3g} to {max:.3g}, mean {mean:.3g}"
    lines = [
        ("form", found["form"] + (f", at range {found['range']:g}" if found["range"] else "")),
        *([("header", found["header"])] if found["header"] else []),
        ("nodes", f"{found['nodes']:,}" + ", with positions" * found["positions"]),
        ("links", f"{found['links']:,}"),
        ("diameter", f"{least:,}" if least == most else f"between {least:,} and {most:,}"),
        ("degree", "from {min:,} to {max:,}, mean {mean:.2f}".format_map(found["degree"])),
        ("quality", ratios.format_map(found["quality"]) if found["quality"] else "none"),
        *(
            [("left out", f"{what}: {count:,}") for what, count in found["left_out"].items()]
            or [("left out", "nothing")]
        ),
        *(("note", note) for note in found["notes"]),
    ]
    return "\n".join(f"{label:<10}{text}" for label, text in lines)
