"""Starts emulations and looks after them: the command line, processes, sweeps and reports."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from launcher.conformance import check_scheduler
    from launcher.result import Result
    from launcher.runner import run
    from launcher.sweeps.engine import SweepResult, sweep

__all__ = ["Result", "SweepResult", "check_scheduler", "run", "sweep"]

_HOMES = {
    "check_scheduler": "launcher.conformance",
    "Result": "launcher.result",
    "run": "launcher.runner",
    "SweepResult": "launcher.sweeps.engine",
    "sweep": "launcher.sweeps.engine",
}


def __getattr__(name: str) -> Any:
    # Node processes and `lvemu --help` import this package too, and should not pay for the rest.
    if name in _HOMES:
        return getattr(import_module(_HOMES[name]), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
