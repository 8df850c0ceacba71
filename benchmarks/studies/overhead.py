"""What control costs the voting schedulers, and how long news of a queue takes to spread."""

from collections.abc import Callable, Iterator
from statistics import fmean

from benchmarks.studies.lab import Lab, Point, Row, Sweep
from benchmarks.studies.pages import bullets, joined, table
from benchmarks.studies.words import interval, listed, name, rounded, span

TIME, TWO_HOPS = "delivery_time.mean_ms", "propagation.two_hop_ms.mean"
BYTES, ROUNDS = "control.air_bytes_per_delivered_packet", "airtime.rounds_share_of_time"
NEWS = {
    "one hop, ms": "propagation.one_hop_ms.mean",
    "two hops, ms": TWO_HOPS,
    "its 99th percentile": "propagation.two_hop_ms.p99",
    "decision age, ms": "propagation.decision_age_ms.mean",
    "acquisition, ms": "propagation.acquisition_ms.mean",
}


def blocks(lab: Lab) -> dict[str, str]:
    free, density = lab.sweep("messages"), lab.sweep("overhead-density")
    labels = {TWO_HOPS: "Mean time to go two hops (ms)", "topology.size": "Side of the square (m)"}
    figure = density.figure(TWO_HOPS, "The time for news to go two hops, by radio and density", 680, labels)
    return {
        "findings": bullets([_slowdown(free), *_news(density)]),
        "free": joined(_against_free(free), free.method()),
        "cost": joined(_by_density(density, _costs), density.method()),
        "propagation": joined(figure, _by_density(density, _propagation)),
        "loss": _impaired(lab.sweep("control-loss"), "control.loss"),
        "delay": _impaired(lab.sweep("control-delay"), "control.delay_ms"),
    }


def _slowdown(free: Sweep) -> str:
    each = []
    for (radio,), modes in free.by("control.mode").items():
        ratio = modes["messages"].over(modes["ideal"], TIME)
        words = rounded(ratio.mean) if ratio else f"no ratio ({modes['messages'].delivered.mean:.1%} arrive)"
        each.append(f"{words} on {name(radio)}")
    return f"With real messages, Local Voting's mean delivery time over that with free control is {listed(each)}."


def _news(density: Sweep) -> Iterator[str]:
    cases = density.by("topology.size")
    for radio in density.result.manifest.values("radio.profile"):
        each = (
            f"{span(found.mean for point in points.values() if (found := point.mean(TWO_HOPS)))} ms under {name(label)}"
            for (profile, label), points in cases.items()
            if profile == radio
        )
        yield f"On {radio}, a change of a queue is known two hops away after a mean of {listed(each)}."


def _against_free(free: Sweep) -> str:
    return table(
        [
            "radio",
            "free control, ms",
            "with messages, ms",
            "ratio",
            "goodput with free control, kbit/s",
            "with messages",
        ],
        (
            [
                radio,
                *(point.cell(TIME) for point in modes.values()),
                modes["messages"].ratio_cell(modes["ideal"], TIME),
                *(point.cell("goodput.kbps") for point in modes.values()),
            ]
            for (radio,), modes in free.by("control.mode").items()
        ),
    )


def _collided(row: Row) -> float:
    return float(row["control.collided"] / (row["control.receptions"] + row["control.lost"]))


def _costs(point: Point) -> dict[str, str]:
    return {
        "delivered, %": interval(point.delivered, 100),
        "delivery time, ms": point.cell(TIME),
        "control bytes a packet": point.cell(BYTES),
        "rounds, % of the time": point.cell(ROUNDS, 100),
        "control receptions that collided, %": point.cell(_collided, 100),
    }


def _propagation(point: Point) -> dict[str, str]:
    return {words: point.cell(metric) for words, metric in NEWS.items()}


def _by_density(density: Sweep, cells: Callable[[Point], dict[str, str]]) -> str:
    rows = [
        {"radio": radio, "scheduler": name(label), "side": size, "neighbours": _neighbours(point), **cells(point)}
        for (radio, label), points in density.by("topology.size").items()
        for size, point in points.items()
    ]
    return table(list(rows[0]), (list(row.values()) for row in rows))


def _neighbours(point: Point) -> str:
    return rounded(fmean(2 * row["links"] / row["nodes"] for row in point.rows))


def _impaired(sweep: Sweep, key: str) -> str:
    news = "two hops, ms", "decision age, ms", "acquisition, ms"
    rows = (
        [name(label), value, point.ratio_cell(points[0], TIME), point.cell(BYTES), *(point.cell(NEWS[n]) for n in news)]
        for (label,), points in sweep.by(key).items()
        for value, point in points.items()
    )
    return joined(table(["scheduler", f"`{key}`", "slowdown", "control bytes a packet", *news], rows), sweep.method())
