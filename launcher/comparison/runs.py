"""Runs side by side: the keys in which their scenarios differ, and what each measured."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from shlex import quote
from typing import Any

from emu.errors import InputError, suggest
from emu.results.airtime import misfit_notice
from emu.results.folder import FORMAT, SUMMARY, flatten
from emu.scenario.explain import show
from launcher.comparison.result import Comparison, check_metrics
from launcher.reports.saved_keys import differing, saved_keys
from launcher.reports.saved_run import document, reading
from launcher.shown import in_columns
from launcher.sweeps.metrics import slots_caveat
from launcher.terminal import number
from launcher.wording import printable

_IN_SLOTS = ["delivery_time.mean", "delivery_time.max", "delay.mean", "delay.p99"]
_IN_MS = ["delivery_time.mean_ms", "delivery_time.max_ms", "delay.mean_ms", "delay.p99_ms"]
_ALWAYS = ["packets.delivered", "packets.delivered_share", "delivery_time.fairness", "longest_wait", "conflicts"]
_UNLESS_ZERO = [
    *("packets.dropped", "connections.unserved", "collisions", "control.bytes_per_delivered_packet", "setup.bytes"),
    *("energy.per_delivered_packet", "mobility.conflict_ms.mean", "ip.delivered_bytes", "ip.delay_ms.p50"),
]


class _Run:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        summary = document(folder / SUMMARY, FORMAT)
        self.values = flatten(summary)
        with reading(folder / SUMMARY):
            self.is_complete = summary["completed"]
            self.misfits = bool(misfit_notice(summary["airtime"]))
        self.keys = saved_keys(folder)

    def measured(self, metric: str) -> float | None:
        value = self.values.get(metric)
        return value if type(value) in (int, float) else None


def compare_runs(folders: Mapping[str, Path], baseline: str | None, wanted: Sequence[str]) -> Comparison:
    if len(folders) < 2:
        raise InputError(f"{', '.join(folders)} is one run. Give the folder of another too, or that of a sweep.")
    runs = {name: _Run(folder) for name, folder in folders.items()}
    every = runs.values()
    check_metrics(wanted, {key for run in every for key in run.values if run.measured(key) is not None})
    keys = differing([run.keys for run in every])
    metrics = wanted or _default_metrics(runs, keys)
    base = None if baseline is None else _find(runs, baseline)
    shown = {key: [key, *(_shown(run.keys.get(key)) for run in every)] for key in keys}
    # Most are the options of one scheduler, which would push the measures off the screen.
    partial = [shown.pop(key) for key in keys if any(key not in run.keys for run in every)]
    gap = [""] * (len(runs) + 1)
    rows, cells = [], [["", *runs], *shown.values(), gap]
    for metric in metrics:
        cells.append([metric])
        over = runs[base].measured(metric) if base else None
        for name, run in runs.items():
            value = run.measured(metric)
            ratio = value / over if over and value is not None else None
            settings = {key: run.keys.get(key) for key in keys}
            rows.append({"folder": name, **settings, "metric": metric, "value": value, "ratio": ratio})
            cells[-1].append(number(value) + (f" ({ratio:.2f})" if ratio is not None and name != base else ""))
    cells += [gap, *partial] if partial else []
    legend = "Times are in slots unless named otherwise." + (f" In brackets: over {base}." if base else "")
    table = "\n".join([*in_columns([list(map(printable, row)) for row in cells], 1), "", legend])
    return Comparison("runs", {"folder": base} if base else None, rows, list(_notes(runs, keys, metrics)), table)


def _has_profile(runs: Mapping[str, _Run]) -> bool:
    return any(run.keys.get("radio.profile", "none") != "none" for run in runs.values())


def _default_metrics(runs: Mapping[str, _Run], differences: Sequence[str]) -> list[str]:
    """Slots cannot be compared between frames of different shapes."""
    every = runs.values()
    is_timed = _has_profile(runs) or "frame.slot_ms" in differences
    main = [*(_IN_MS if is_timed else _IN_SLOTS), *_ALWAYS]
    return [key for key in main if any(run.measured(key) is not None for run in every)] + [
        key for key in _UNLESS_ZERO if any(run.measured(key) for run in every)
    ]


def _find(runs: Mapping[str, _Run], given: str) -> str:
    for name, run in runs.items():
        if given == name or Path(given).resolve() == run.folder.resolve():
            return name
    raise InputError(f"--baseline {given} is not one of these runs. {suggest(given, map(quote, runs))}")


def _shown(value: Any) -> str:
    return "-" if value is None else value if isinstance(value, str) else show(value)


def _notes(runs: Mapping[str, _Run], keys: Sequence[str], metrics: Sequence[str]) -> Iterator[str]:
    if not keys:
        yield "The scenarios are the same."
    if cut := [name for name, run in runs.items() if not run.is_complete]:
        yield f"NOT COMPLETED, so the figures leave out what was still under way: {', '.join(cut)}."
    if crowded := [name for name, run in runs.items() if run.misfits]:
        yield f"The bytes would not fit their rounds or slots, so the milliseconds are too low: {', '.join(crowded)}."
    if caveat := slots_caveat(_has_profile(runs), metrics):
        yield caveat
    if len(versions := {str(run.values.get("version")) for run in runs.values()}) > 1:
        yield f"The runs are by different releases of lvemu: {', '.join(sorted(versions))}."
    yield "One run of each says little, as another seed gives other figures. Compare a sweep to get intervals."
