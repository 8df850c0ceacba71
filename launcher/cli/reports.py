"""`lvemu report`."""

from pathlib import Path
from typing import Annotated

import typer


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a sweep.")]) -> None:
    """Write report.html and the figures of a run or a sweep."""
    from launcher.reports.report import write_report

    for path in write_report(folder):
        print(path)
