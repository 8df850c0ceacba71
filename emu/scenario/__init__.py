"""The typed scenario, its defaults and its checks."""

from emu.scenario.model import Scenario
from emu.scenario.settings import UNSET

__all__ = ["UNSET", "Scenario"]
