"""The emulated network: scenario, topology, nodes, channel and coordinator."""

from typing import TYPE_CHECKING, Any

from emu.errors import InputError, LvemuError, RunError

if TYPE_CHECKING:
    from emu.scenario import UNSET, Scenario

__version__ = "0.2.0"
__all__ = ["UNSET", "InputError", "LvemuError", "RunError", "Scenario", "__version__"]


def __getattr__(name: str) -> Any:
    # Node processes import this package too, and should not pay for pydantic.
    if name in ("Scenario", "UNSET"):
        from importlib import import_module

        return getattr(import_module("emu.scenario"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
