"""`lvemu report`."""

import gc
import os
from pathlib import Path
from typing import Annotated

import typer

_OBJECTS_BETWEEN_COLLECTIONS = 100_000
"""Those of a few figures. At Python's default of 700, looking for garbage is a fifth of the command's time."""


def report(folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a sweep.")]) -> None:
    """Write report.html and the figures of a run or a sweep."""
    # The matrices are small, and idle threads of numpy's BLAS would spin on the other cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()
    from launcher.reports.report import write_report

    # What was imported stays to the end, so no collection need look at it.
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS, 1, 1)
    gc.enable()
    for path in write_report(folder):
        print(path)
    # Nor need the collections with which Python exits look at the last figures.
    gc.freeze()
