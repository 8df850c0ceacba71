"""Writes the report of a folder, be it a run's or a sweep's."""

from collections.abc import Iterable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from emu.errors import InputError
from emu.scenario.objects import plain
from launcher.reports.canvas import house_style
from launcher.reports.joined import report_sweeps
from launcher.reports.press import Press
from launcher.reports.relabel import relabelling
from launcher.reports.run_page import report_run
from launcher.reports.sweep_page import report_sweep
from launcher.saved import Saved, folders_of
from launcher.sweeps.labels import text
from launcher.sweeps.manifest import MANIFEST


def report(
    folder: Saved,
    *more: Saved,
    figures: Iterable[str] | str | None = None,
    size: str | None = None,
    formats: Iterable[str] | str | None = None,
    captions: bool = True,
    out: str | PathLike[str] | None = None,
    labels: Mapping[Any, str] | None = None,
) -> list[Path]:
    """Write the figures and the page of a run or a sweep. Returns the files, the page last.

    With any of the keywords only figures are written, as they are of several sweeps, which are drawn together.
    """
    folders = folders_of([folder, *more])
    path = next(iter(folders.values()))
    if more and (runs := [one for one in folders.values() if not (one / MANIFEST).is_file()]):
        raise InputError(f"{runs[0]} is a run, and only sweeps are drawn together. Report it on its own.")
    is_sweep = (path / MANIFEST).is_file()
    if labels and not is_sweep:
        raise InputError(f"--label renames what a sweep varies and measures, and {path} is a run. Remove it.")
    press = Press.of(path, figures, size, formats, captions, None if out is None else Path(out), bool(labels or more))
    with house_style(), relabelling({text(plain(old)): str(new) for old, new in (labels or {}).items()}):
        if more:
            return report_sweeps(folders, press)
        return report_sweep(path, press) if is_sweep else report_run(path, press)
