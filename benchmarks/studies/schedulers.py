"""Every distributed scheduler on each radio: time, goodput, energy, the set-up, and interference."""

from collections.abc import Iterator, Mapping

from benchmarks.studies.lab import Lab, Point, Row, Sweep, least
from benchmarks.studies.pages import bullets, joined, table
from benchmarks.studies.words import interval, listed, name, span
from launcher.sweeps.labels import Label

DELAY, ENERGY, FAILURES = "delay.mean_ms", "energy.per_delivered_packet", "two_hop_rule.failure_share"
LONG = "burst packets=100"
TRAFFIC: dict[Label, str] = {LONG: "long bursts", "burst packets=5": "short bursts", "sink": "reports"}

Cases = Mapping[tuple[Label, ...], Mapping[Label, Point]]
"""By radio and traffic, then by scheduler."""


def blocks(lab: Lab) -> dict[str, str]:
    sweep, sinr = lab.sweep("radio-traffic"), lab.sweep("radio-sinr")
    cases, radios = sweep.by("scheduler.name"), sweep.result.manifest.values("case")
    labels = {**TRAFFIC, "case": "Radio", "traffic": "Traffic"}
    figure = sweep.figure(DELAY, "Mean delay of each scheduler, by radio and traffic", 840, labels)
    return {
        "findings": bullets([*(_fastest(cases, radio) for radio in radios), *_thriftiest(cases, radios), _fails(sinr)]),
        "figure": joined(figure, sweep.method()),
        **{str(radio): _times(cases, radio) for radio in radios},
        "energy": _energy(cases, radios),
        "set-up": _set_up(cases, radios),
        "sinr": joined(_interference(sinr), sinr.method()),
    }


def _with_set_up(row: Row) -> float:
    return float((row["energy.joules"] + (row.get("setup.joules") or 0)) / row["packets.delivered"])


def _fastest(cases: Cases, radio: Label) -> str:
    each = "; ".join(f"in {words} under {least(cases[radio, kind], DELAY)}" for kind, words in TRAFFIC.items())
    return f"On {name(radio)}, packets arrive soonest {each}."


def _thriftiest(cases: Cases, radios: list[Label]) -> Iterator[str]:
    for opening, metric in (
        ("A long burst takes least energy", ENERGY),
        ("With the set-up counted, it takes least", _with_set_up),
    ):
        each = "; ".join(f"on {name(radio)} under {least(cases[radio, LONG], metric)}" for radio in radios)
        yield f"{opening} {each}."


def _fails(sinr: Sweep) -> str:
    shares: dict[Label, list[float]] = {}
    for point in sinr.points:
        shares.setdefault(point.group.point.profile, []).append(100 * point.group.means[FAILURES].mean)
    each = listed(f"{span(values)}% on {name(radio)}" for radio, values in shares.items())
    return f"When interference from beyond two hops adds up, the share of transmissions that collide is {each}."


def _times(cases: Cases, radio: Label) -> str:
    columns = "traffic", "scheduler", "delivered, %", "delay, ms", "over DRAND's", "goodput, kbit/s"
    return table(
        [*columns, "control bytes a packet", "rounds, % of the time"],
        (
            [
                words,
                name(label),
                interval(point.delivered, 100),
                point.cell(DELAY),
                point.ratio_cell(cases[radio, kind]["drand"], DELAY),
                point.cell("goodput.kbps"),
                point.cell("control.air_bytes_per_delivered_packet"),
                point.cell("airtime.rounds_share_of_time", 100),
            ]
            for kind, words in TRAFFIC.items()
            for label, point in cases[radio, kind].items()
        ),
    )


def _energy(cases: Cases, radios: list[Label]) -> str:
    return table(
        ["radio", "scheduler", *TRAFFIC.values(), "one long burst and the set-up"],
        (
            [
                radio,
                name(label),
                *(cases[radio, kind][label].cell(ENERGY, 1000) for kind in TRAFFIC),
                point.cell(_with_set_up, 1000),
            ]
            for radio in radios
            for label, point in cases[radio, LONG].items()
        ),
    )


def _set_up(cases: Cases, radios: list[Label]) -> str:
    keys = "setup.duration_ms", "setup.air_bytes", "setup.joules"
    return table(
        ["radio", "scheduler", "time, ms", "bytes on the air", "energy, J"],
        (
            [radio, name(label), *map(point.cell, keys)]
            for radio in radios
            for label, point in cases[radio, LONG].items()
            if any(row.get("setup.rounds") for row in point.rows)
        ),
    )


def _interference(sinr: Sweep) -> str:
    def cell(point: Point) -> str:
        return f"{interval(point.group.means[FAILURES], 100)}; {100 * point.delivered.mean:.1f}{point.mark}"

    cases = sinr.by("scheduler.name")
    schedulers = sinr.result.manifest.values("scheduler.name")
    rows = ([name(label), *(cell(points[label]) for points in cases.values())] for label in schedulers)
    return table(["scheduler", *(f"{radio}, {shadowing} dB" for radio, shadowing in cases)], rows)
