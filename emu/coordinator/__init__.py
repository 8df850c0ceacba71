"""The frame clock and the air. It audits the schedule, but never helps a distributed scheduler."""

from emu.coordinator.coordinator import Coordinator
from emu.coordinator.world import World

__all__ = ["Coordinator", "World"]
