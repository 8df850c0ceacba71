"""Every scheduler against the speed of its nodes, on each radio."""

from collections.abc import Iterator
from itertools import takewhile

from benchmarks.studies.lab import Lab, Sweep
from benchmarks.studies.pages import bullets, joined, table
from benchmarks.studies.words import interval, lead, name

SWEEPS = {"802.11a": "speed-wifi", "802.15.4": "speed-sensor", "acoustic": "speed-acoustic"}
SPEED = "mobility.speed_max"
USEFUL = 0.9
"""The share of packets that a scheduler has to deliver."""


def blocks(lab: Lab) -> dict[str, str]:
    sweeps = {radio: lab.sweep(source) for radio, source in SWEEPS.items()}
    return {
        "findings": bullets(_most(radio, sweep) for radio, sweep in sweeps.items()),
        **{radio: _shares(radio, sweep) for radio, sweep in sweeps.items()},
        "conflicts": table(
            ["radio, speed", "scheduler", "new links that bring a conflict, %", "it lasts, ms", "safe after, ms"],
            (row for radio, sweep in sweeps.items() for row in _conflicts(radio, sweep)),
        ),
    }


def _most(radio: str, sweep: Sweep) -> str:
    """Of the distributed schedulers, at the lowest speed and at the highest."""
    speeds = sweep.by("scheduler.name")
    each = []
    for (speed,) in min(speeds), max(speeds):
        shares = {label: one.delivered for label, one in speeds[speed,].items() if not one.group.point.ideal}
        most = max(share.mean for share in shares.values())
        each.append(f"at {speed} m/s by {lead(shares, highest=True)}, with {most:.0%}")
    return f"On {name(radio)}, most packets are delivered {'; '.join(each)}."


def _shares(radio: str, sweep: Sweep) -> str:
    rows = []
    for (label,), points in sweep.by(SPEED).items():
        useful = [speed for speed, _ in takewhile(lambda pair: pair[1].delivered.mean >= USEFUL, points.items())]
        cells = (interval(point.delivered, 100) + point.mark for point in points.values())
        rows.append([name(label), *cells, f"{useful[-1]} m/s" if useful else "no speed"])
    speeds = (f"{speed} m/s" for speed in sweep.result.manifest.values(SPEED))
    words = f"The share delivered against speed, on {name(radio)}"
    figure = sweep.figure("packets.delivered_share", words, labels={SPEED: "Speed (m/s)"})
    return joined(figure, table(["scheduler", *speeds, f"delivers {USEFUL:.0%} up to"], rows), sweep.method())


def _conflicts(radio: str, sweep: Sweep) -> Iterator[list[str]]:
    speed = sweep.result.manifest.values(SPEED)[1]
    for label, point in sweep.by("scheduler.name")[speed,].items():
        if not point.group.point.ideal:
            times = (point.cell(f"mobility.{key}.mean") for key in ("conflict_ms", "safe_after_ms"))
            yield [f"{radio}, {speed} m/s", name(label), point.cell("mobility.unsafe_share", 100), *times]
