"""The trace of every broadcast and data transmission. docs/trace.md gives the formats."""

from emu.observers.trace.observer import Trace

__all__ = ["Trace"]
