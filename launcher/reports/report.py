"""Writes the report of a folder, be it a run's or a sweep's."""

import json
import logging
from pathlib import Path

from emu.errors import InputError
from emu.results.folder import SUMMARY
from emu.text import read_text
from launcher.reports import distributions
from launcher.reports.canvas import house_style
from launcher.reports.curves import Curves
from launcher.sweeps.manifest import MANIFEST, Manifest
from launcher.sweeps.means import MEANS, caveat, read_groups, write_means
from launcher.sweeps.metrics import choose_metrics

log = logging.getLogger("lvemu")


def write_report(folder: Path) -> list[Path]:
    """Returns the files that it wrote."""
    with house_style():
        if (folder / MANIFEST).is_file():
            return _of_sweep(folder)
        if (folder / SUMMARY).is_file():
            return _of_run(folder)
    raise InputError(f"{folder} has no {SUMMARY} and no {MANIFEST}. Give the folder that a run or a sweep wrote.")


def _of_sweep(folder: Path) -> list[Path]:
    manifest = Manifest.read(folder)
    groups = read_groups(folder, manifest)
    write_means(folder, groups)
    if left_out := caveat(groups):
        log.warning("%s", left_out)
    metrics, curves = choose_metrics(manifest, groups), Curves(manifest, groups)
    if not metrics:
        log.warning("no finished run measured anything, so there are no figures.")
    figures = [path for metric in metrics for path in curves.draw(folder, metric)]
    return [folder / MEANS, *figures, *distributions.draw_for_sweep(folder, manifest, groups)]


def _of_run(folder: Path) -> list[Path]:
    content = read_text(folder / SUMMARY)
    try:
        completed = json.loads(content)["completed"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{folder / SUMMARY} is damaged. Run the folder's scenario.toml again.") from None
    note = "" if completed else "The run was not completed: packets still under way are left out."
    figures = list(distributions.draw_for_run(folder, note))
    if not figures:
        log.warning("the run measured no delays, so there are no figures.")
    return figures
