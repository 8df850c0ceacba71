"""The typed scenario, its defaults and its checks."""

from emu.scenario.model import Scenario

__all__ = ["Scenario"]
