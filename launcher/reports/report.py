"""Writes the report of a folder, be it a run's or a sweep's."""

from pathlib import Path

from emu.errors import InputError
from emu.results.folder import SUMMARY
from launcher.reports.canvas import house_style
from launcher.reports.run_page import report_run
from launcher.reports.sweep_page import report_sweep
from launcher.sweeps.manifest import MANIFEST


def write_report(folder: Path) -> list[Path]:
    """Returns the files that it wrote, the page last."""
    with house_style():
        if (folder / MANIFEST).is_file():
            return report_sweep(folder)
        if (folder / SUMMARY).is_file():
            return report_run(folder)
    raise InputError(f"{folder} has no {SUMMARY} and no {MANIFEST}. Give the folder that a run or a sweep wrote.")
