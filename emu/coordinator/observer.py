"""The hooks through which optional outputs watch a run."""

from collections.abc import Sequence
from typing import Any

from emu.channel.fates import Fate
from emu.node.queue import Transmission
from emu.protocol.clock import Round
from emu.protocol.messages import Broadcast
from emu.protocol.notes import Note
from emu.protocol.slots import Schedule
from emu.traffic import Connection


class Observer:
    """It may read the parts of the run that it was made with, and changes nothing. Only overridden hooks are called."""

    def frame_began(self, frame: int) -> None:
        """After a frame's faults and before its control."""

    def crashed(self, frame: int, node: int) -> None:
        """As this frame begins, after the node's last notes."""

    def restarted(self, frame: int, node: int) -> None:
        """As this frame begins."""

    def noted(self, number: int, notes: Sequence[tuple[int, Sequence[Note]]]) -> None:
        """What nodes told in this round, before their schedules and broadcasts. A node that slept tells late."""

    def assigned(self, now: Round, node: int, schedule: Schedule) -> None:
        """In a control round, a node declared a new schedule."""

    def connection_began(self, connection: Connection) -> None:
        """Its first packet is about to be born."""

    def frame_planned(self, frame: int) -> None:
        """After a frame's control and before its data slots. Frames in which nothing is due are skipped."""

    def broadcast(self, now: Round, payload: bytes, broadcast: Broadcast, fate: Fate) -> None:
        """A control broadcast was sent."""

    def transmitted(self, slot: int, sent: Sequence[tuple[int, Transmission]], outcomes: Sequence[int]) -> None:
        """The data transmissions of one slot, each with its outcome from `emu.channel.signals`."""

    def finish(self) -> dict[str, Any]:
        """Write what is left to write, and return the keys to add to the summary."""
        return {}


def hooks(observers: Sequence[Observer], name: str) -> list[Any]:
    return [getattr(one, name) for one in observers if getattr(type(one), name) is not getattr(Observer, name)]
