"""What a trace records, whatever the format."""

from collections.abc import Sequence
from typing import Final, NamedTuple

from emu.channel.signals import COLLIDED, CUT_OFF, LOST, RECEIVED
from emu.node.queue import Packet
from emu.protocol.clock import Round
from emu.protocol.messages import Broadcast

OUTCOMES: Final = {RECEIVED: "received", LOST: "lost", COLLIDED: "collided", CUT_OFF: "cut_off"}


class ControlEvent(NamedTuple):
    """A broadcast. Each neighbour of its sender is in exactly one of the last four."""

    time_ns: int
    now: Round
    payload: bytes
    broadcast: Broadcast
    heard: Sequence[tuple[int, int, Sequence[int]]]
    """Rounds, each with its start and the neighbours that hear the broadcast in it."""
    lost: Sequence[int]
    collided: Sequence[int]
    cut_off: Sequence[int]


class DataEvent(NamedTuple):
    time_ns: int
    frame: int
    slot: int
    sender: int
    receiver: int
    packet: Packet
    outcome: int
