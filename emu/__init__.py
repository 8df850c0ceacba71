"""The emulated network: scenario, topology, nodes, channel and coordinator."""

from typing import TYPE_CHECKING, Any

from emu.errors import InputError, LvemuError, RunError

if TYPE_CHECKING:
    from emu.scenario import Scenario

__version__ = "0.1.0"
__all__ = ["InputError", "LvemuError", "RunError", "Scenario", "__version__"]


def __getattr__(name: str) -> Any:
    # Node processes import this package too, and should not pay for pydantic.
    if name == "Scenario":
        from importlib import import_module

        return import_module("emu.scenario").Scenario
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
