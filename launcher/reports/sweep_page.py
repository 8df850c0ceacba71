"""The report of a sweep."""

import logging
from pathlib import Path

from emu.files.text import read_text
from emu.results.folder import FORMAT, SCENARIO
from launcher.reports import distributions
from launcher.reports.curves import Curves
from launcher.reports.names import title, value_name
from launcher.reports.page import pictures, write_page
from launcher.reports.press import Press
from launcher.reports.shares import read_bins
from launcher.reports.sweep_findings import findings, with_interval
from launcher.sweeps.manifest import Manifest
from launcher.sweeps.means import (
    COUNTS,
    MEANS,
    Group,
    caveat,
    conflicts,
    measured_in,
    misfit,
    partial_times,
    read_groups,
    starvation,
    totals,
    write_means,
)
from launcher.sweeps.metrics import choose_metrics
from launcher.wording import counted

log = logging.getLogger("lvemu")


def report_sweep(folder: Path, press: Press) -> list[Path]:
    manifest = Manifest.read(folder)
    groups = read_groups(folder, manifest)
    measured = sorted(measured_in(groups))
    press.check_names([*measured, *distributions.NAMES])
    counts, warnings = totals(groups), []
    if left_out := caveat(groups):
        log.warning("%s", left_out)
        warnings.append(left_out)
    if any(group.starved and group.counts["unfinished"] for group in groups):
        warnings.append(starvation(groups))
    metrics, curves = choose_metrics(manifest, groups), Curves(manifest, groups)
    warnings += filter(None, [misfit(groups), conflicts(groups), partial_times(groups, metrics)])
    if not metrics:
        log.warning("no run measured anything, so there are no figures.")
    drawn = filter(press.wants, measured) if press.names else metrics
    means = [path for metric in drawn for path in curves.draw(press, metric)]
    delays = list(distributions.draw_for_sweep(read_bins(folder, manifest), press, manifest, groups))
    if not press.is_for_page:
        return [*means, *delays]
    if manifest.format == FORMAT:
        # Another format's means were worked out by other rules, and stay as their owner has them.
        write_means(folder, groups)
    page = write_page(
        folder,
        "sweep.html",
        title=f"A sweep of {counted(len(groups), 'point')}",
        warnings=warnings,
        findings=findings(manifest, groups, metrics),
        manifest=manifest,
        counts=counts,
        curves=pictures(means),
        delays=pictures(delays),
        columns=[*(title(key, manifest.points) for key in manifest.varied), *COUNTS, *map(title, metrics)],
        rows=[(_cells(group, metrics), group.counts["unfinished"] + group.counts["failed"]) for group in groups],
        scenario=read_text(folder / SCENARIO),
    )
    return [folder / MEANS, *means, *delays, page]


def _cells(group: Group, metrics: list[str]) -> list[str]:
    cells = [value_name(key, label) for key, label in group.point.labels.items()]
    cells += [f"{group.counts[name]:,}" for name in COUNTS]
    for found in map(group.means.get, metrics):
        fewer = f" (n = {found.n:,})" if found and found.n != group.averaged else ""
        cells.append(with_interval(found) + fewer if found else "n/a")
    return cells
