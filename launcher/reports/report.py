"""Writes the report of a folder, be it a run's or a sweep's."""

from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from launcher.reports.canvas import house_style
from launcher.reports.press import Press
from launcher.reports.run_page import report_run
from launcher.reports.sweep_page import report_sweep
from launcher.saved import Saved, folder_of
from launcher.sweeps.manifest import MANIFEST


def report(
    folder: Saved,
    *,
    figures: Iterable[str] | str | None = None,
    size: str | None = None,
    formats: Iterable[str] | str | None = None,
    captions: bool = True,
    out: str | PathLike[str] | None = None,
) -> list[Path]:
    """Write the figures and the page of a run or a sweep. Returns the files, the page last.

    With any of the keywords, only figures are written.
    """
    path = folder_of(folder)
    press = Press.of(path, figures, size, formats, captions, None if out is None else Path(out))
    with house_style():
        return report_sweep(path, press) if (path / MANIFEST).is_file() else report_run(path, press)
