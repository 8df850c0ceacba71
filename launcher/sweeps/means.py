"""A sweep's statistics: its runs grouped by point, with means and 95% confidence intervals.

Only runs whose status is ok are averaged. An unfinished run's values leave out its slowest traffic.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from math import fsum, isfinite, sqrt
from pathlib import Path

from emu.results.airtime import misfit_notice
from launcher.sweeps.manifest import Manifest, Point
from launcher.sweeps.rows import STATUSES, csv_line, read_rows
from launcher.sweeps.store import replace_file
from launcher.sweeps.student import t_95

MEANS = "means.csv"
COUNTS = (*STATUSES, "missing")


@dataclass(frozen=True)
class Estimate:
    n: int
    mean: float
    ci95: float | None
    """Half the width of the interval. One value has none."""


@dataclass(frozen=True)
class Group:
    """The runs of one point."""

    point: Point
    counts: dict[str, int]
    """How many are ok, unfinished, failed and missing."""
    means: dict[str, Estimate]
    starved: int | None = None
    """The runs, unfinished ones too, in which a connection delivered nothing. None if no run says."""
    oldest_queued: int = 0
    """The longest that a packet had waited at the end of any of them."""

    @property
    def left_out(self) -> int:
        return self.counts["unfinished"] + self.counts["failed"]


def estimate(values: Sequence[float]) -> Estimate:
    # Exact sums, so that the order in which runs ended changes no digit.
    n, mean = len(values), fsum(values) / len(values)
    if n == 1:
        return Estimate(n, mean, None)
    variance = fsum((value - mean) ** 2 for value in values) / (n - 1)
    return Estimate(n, mean, t_95(n - 1) * sqrt(variance / n))


def read_groups(folder: Path, manifest: Manifest) -> list[Group]:
    """One for each point, in the manifest's order."""
    counts = [dict.fromkeys(STATUSES, 0) for _ in manifest.points]
    samples: list[defaultdict[str, array[float]]] = [defaultdict(lambda: array("d")) for _ in manifest.points]
    not_measured = {*manifest.varied, "seed", "format"}
    starved: dict[int, tuple[int, int]] = {}
    for task, row in read_rows(folder, manifest):
        counts[task.point][row["status"]] += 1
        if type(unserved := row.get("connections.unserved")) is int:
            runs, oldest = starved.get(task.point, (0, 0))
            starved[task.point] = runs + (unserved > 0), max(oldest, row.get("packets.oldest_queued") or 0)
        if row["status"] == "ok":
            for key, value in row.items():
                if type(value) in (int, float) and key not in not_measured and isfinite(value):
                    samples[task.point][key].append(value)
    groups = []
    for number, (point, count, sample) in enumerate(zip(manifest.points, counts, samples, strict=True)):
        for key, values in sample.items():
            # A summary lists only the kinds of message that were sent, and the names that were recorded:
            # in the other runs the count was zero.
            if ".by_type." in key or (key.startswith("recorded.") and key.endswith(".count")):
                values.extend([0] * (count["ok"] - len(values)))
        means = {key: estimate(values) for key, values in sample.items()}
        missing = manifest.runs - sum(count.values())
        groups.append(Group(point, {**count, "missing": missing}, means, *starved.get(number, (None, 0))))
    return groups


def totals(groups: Sequence[Group]) -> dict[str, int]:
    return {name: sum(group.counts[name] for group in groups) for name in COUNTS}


def caveat(groups: Sequence[Group]) -> str:
    """What to say beside means that do not cover every run."""
    counts = totals(groups)
    gaps = [f"{count:,} {name}" for name, count in counts.items() if count and name != "ok"]
    return f"Of {sum(counts.values()):,} runs, the means leave out {', '.join(gaps)}." if gaps else ""


def starvation(groups: Sequence[Group]) -> str:
    """What to say beside a fairness, which is over the traffic that arrived."""
    counts = [group.starved for group in groups if group.starved is not None]
    if not counts:
        return "Starvation was not measured."
    words = f"Runs in which a connection delivered nothing: {sum(counts):,}."
    oldest = max(group.oldest_queued for group in groups)
    return f"{words} The oldest packet left queued had waited {oldest:,} slots." if oldest else words


def misfit(groups: Sequence[Group]) -> str:
    """One notice for the whole sweep, about its worst point."""
    keys = "overfull_rounds", "fullest_round_ms", "packet_slots"
    points = [{key: g.means[f"airtime.{key}"].mean for key in keys if f"airtime.{key}" in g.means} for g in groups]
    notice = misfit_notice({key: max(point.get(key, 0) for point in points) for key in keys})
    return f"{notice} The figures are the means of the worst points." if notice else ""


def write_means(folder: Path, groups: Sequence[Group]) -> None:
    replace_file(folder / MEANS, map(csv_line, _mean_rows(groups)))


def _mean_rows(groups: Sequence[Group]) -> Iterator[Iterable[object]]:
    yield *groups[0].point.labels, "metric", "mean", "ci95", "n", *COUNTS
    metrics = sorted({metric for group in groups for metric in group.means})
    for group in groups:
        for metric in metrics:
            found = group.means.get(metric)
            numbers = (found.mean, found.ci95, found.n) if found else (None, None, 0)
            yield *group.point.labels.values(), metric, *numbers, *group.counts.values()
