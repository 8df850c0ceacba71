"""Starts emulations and looks after them: the command line, processes, sweeps and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from launcher.comparison import Comparison, compare
    from launcher.conformance import check_scheduler
    from launcher.reports.report import report
    from launcher.result import Result
    from launcher.runner import run
    from launcher.sweeps.engine import sweep
    from launcher.sweeps.result import SweepResult

__all__ = ["Comparison", "Result", "SweepResult", "check_scheduler", "compare", "report", "run", "sweep"]

_HOMES = {
    "check_scheduler": "launcher.conformance",
    "compare": "launcher.comparison",
    "Comparison": "launcher.comparison",
    "report": "launcher.reports.report",
    "Result": "launcher.result",
    "run": "launcher.runner",
    "SweepResult": "launcher.sweeps.result",
    "sweep": "launcher.sweeps.engine",
}


def __getattr__(name: str) -> Any:
    # Node processes and `lvemu --help` import this package too, and should not pay for the rest.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
