"""DRAND: one slot per node, in a frame as long as the largest colour of the network."""

from collections.abc import Mapping

from emu.protocol.slots import Schedule
from emu.schedulers.coloured.base import Coloured, IdealColoured
from emu.schedulers.shapes import SILENT


def drand_schedule(colour: int, largest: int) -> Schedule:
    return Schedule(largest, 1 << colour - 1)


class IdealDrand(IdealColoured):
    is_static = True

    def plan(self, frame: int) -> Mapping[int, Schedule]:
        largest = max(self.colours)
        return {node: drand_schedule(colour, largest) for node, colour in enumerate(self.colours)}


class Drand(Coloured):
    summary = "one fixed slot per node, in a frame as long as the colouring needs"
    ideal = IdealDrand
    needs_largest = True
    needs_rounds = False
    frame_shapes = SILENT

    def begin(self, colour: int, two_hop_colours: int, largest: int) -> None:
        self.schedule = drand_schedule(colour, largest)
