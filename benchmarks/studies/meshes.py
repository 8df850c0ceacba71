"""Set-up time, bytes and delivery on meshes with weak links, hubs and a dead node."""

from collections.abc import Iterator, Mapping

from benchmarks.studies.lab import Lab, Point, Sweep
from benchmarks.studies.pages import bullets, joined, table
from benchmarks.studies.words import interval, name, span
from launcher.sweeps.labels import Label

TIME, BYTES, YARDSTICK = "setup.duration_ms", "setup.air_bytes", "lqf"
MESHES: dict[Label, str] = {
    "testbed": "In a testbed",
    "community": "In a community mesh",
    "community, one node dead": "With one of its nodes dead",
}


def blocks(lab: Lab) -> dict[str, str]:
    meshes, stars = lab.sweep("meshes"), lab.sweep("stars")
    cases = meshes.by("scheduler.name")
    return {
        "findings": bullets([*_delivery(cases), _growth(stars)]),
        "meshes": joined(_meshes(cases), meshes.method()),
        "stars": joined(_stars(stars), stars.method()),
    }


def _delivery(cases: Mapping[tuple[Label, ...], Mapping[Label, Point]]) -> Iterator[str]:
    for (case,), points in cases.items():
        shares = [point.delivered.mean for label, point in points.items() if label != YARDSTICK]
        delivered = " to ".join(dict.fromkeys(f"{share:.1%}" for share in (min(shares), max(shares))))
        seconds = (found.mean / 1000 for point in points.values() if (found := point.mean(TIME)))
        yield (
            f"{MESHES[case]}, the distributed schedulers deliver {delivered} of light traffic, and LQF "
            f"{points[YARDSTICK].delivered.mean:.1%}. Set-ups take {span(seconds)} s."
        )


def _growth(stars: Sweep) -> str:
    ratios = []
    for points in stars.by("topology.nodes").values():
        small, *_, large = (point.mean(TIME) for point in points.values())
        assert small is not None
        assert large is not None
        ratios.append(large.mean / small.mean)
    return f"At a hub with four times the neighbours, a set-up takes {span(ratios)} times as long."


def _meshes(cases: Mapping[tuple[Label, ...], Mapping[Label, Point]]) -> str:
    metrics = {
        "set-up, ms": TIME,
        "its bytes": BYTES,
        "control bytes a packet": "control.air_bytes_per_delivered_packet",
        "collisions": "collisions",
    }
    rows = (
        [case, name(label), interval(point.delivered, 100), *map(point.cell, metrics.values())]
        for (case,), points in cases.items()
        for label, point in points.items()
    )
    return table(["mesh", "scheduler", "delivered, %", *metrics], rows)


def _stars(stars: Sweep) -> str:
    rows = (
        [name(label), int(nodes) - 1, point.cell(TIME), point.cell(BYTES)]
        for (label,), points in stars.by("topology.nodes").items()
        for nodes, point in points.items()
    )
    return table(["scheduler", "leaves", "set-up, ms", "its bytes"], rows)
