"""What a sweep looks like in the terminal: its progress and its means."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from datetime import timedelta
from math import floor, log10
from time import monotonic
from typing import Any, TypeAlias

from launcher.sweeps.engine import SweepResult
from launcher.sweeps.labels import text
from launcher.sweeps.manifest import FORMAT
from launcher.sweeps.means import COUNTS, Estimate, caveat, starvation
from launcher.sweeps.metrics import choose_metrics, is_fairness
from launcher.terminal import progress_bar

_FIRST_CHECK_SECONDS, _FIRST_RUN_SECONDS, _LONGEST_GAP_SECONDS = 2, 5, 60

OnCount: TypeAlias = Callable[[int, int], None]


@contextmanager
def sweep_progress() -> Iterator[tuple[OnCount, OnCount]]:
    """Yields what to call as points are checked, and as runs are done."""
    with progress_bar(time_left=False) as show:
        yield _counter(show, "points checked", _FIRST_CHECK_SECONDS), _counter(show, "runs", _FIRST_RUN_SECONDS)


def _counter(show: Callable[[float, str], None], things: str, line_due: float) -> OnCount:
    """Moves the bar on a terminal. Elsewhere it prints lines, the first after `line_due` seconds."""
    start: tuple[float, int] | None = None
    on_terminal = sys.stderr.isatty()

    def count(done: int, wanted: int) -> None:
        nonlocal start, line_due
        start = start or (monotonic(), done)
        elapsed, new = monotonic() - start[0], done - start[1]
        # From all so far: runs differ too much in length for a recent rate to mean anything.
        left = f", about {timedelta(seconds=round(elapsed / new * (wanted - done)))} left" if new else ""
        caption = f"{done:,} of {wanted:,} {things}{left}"
        if on_terminal:
            show(done / wanted, caption)
        elif elapsed >= line_due:
            line_due = elapsed + min(elapsed, _LONGEST_GAP_SECONDS)
            print(caption, file=sys.stderr, flush=True)

    return count


def _interval(found: Estimate | None, runs: int) -> str:
    if found is None:
        return "n/a"
    # To two digits of the interval, as more would be noise.
    scale = found.ci95 if found.ci95 and found.ci95 > 1e-9 * abs(found.mean) else abs(found.mean) / 100
    decimals = max(0, 1 - floor(log10(scale))) if scale else 0
    spread = "" if found.ci95 is None else f" +/- {found.ci95:,.{decimals}f}"
    return f"{found.mean:,.{decimals}f}{spread}" + (f" (n={found.n})" if found.n < runs else "")


def describe(result: SweepResult) -> str:
    """A line for each point."""
    varied, metrics = result.manifest.varied, choose_metrics(result.manifest, result.groups, brief=True)
    counts = [name for name in COUNTS if name == "ok" or result.counts[name]]
    rows = [[*varied, *counts, *metrics]]
    for group in result.groups:
        means = (_interval(group.means.get(metric), group.counts["ok"]) for metric in metrics)
        rows.append([*map(text, group.point.labels.values()), *(str(group.counts[name]) for name in counts), *means])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = [
        "  ".join(cell.ljust(widths[i]) if i < len(varied) else cell.rjust(widths[i]) for i, cell in enumerate(row))
        for row in rows
    ]
    legend = "Means over the ok runs, with 95% confidence intervals. Times are in slots unless named otherwise."
    starves = any(map(is_fairness, metrics)) or any(group.starved for group in result.groups)
    notes = filter(None, [caveat(result.groups), starvation(result.groups) if starves else ""])
    return "\n".join([*lines, "", legend, *notes, f"For figures: lvemu report {result.folder}"])


def as_object(result: SweepResult) -> dict[str, Any]:
    points = [
        {
            "point": group.point.labels,
            "runs": group.counts,
            "means": {key: asdict(found) for key, found in group.means.items()},
            "starvation": asdict(group.starvation) if group.starvation else None,
        }
        for group in result.groups
    ]
    return {"format": FORMAT, "folder": str(result.folder), "runs": result.counts, "points": points}
