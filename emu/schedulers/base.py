"""What a scheduler is given, and what it answers."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass
from random import Random
from typing import Any, ClassVar, Protocol

from emu.protocol.clock import Round
from emu.protocol.messages import Broadcast, Messages
from emu.protocol.slots import NO_SLOTS, Schedule

EVERYTHING = -1
"""Listen for every kind of message, and for traffic in the queue."""


class QueueView(Protocol):
    """A node's own queue."""

    def __len__(self) -> int: ...


@dataclass(frozen=True, slots=True)
class Context:
    """All that a node knows before it has heard anything."""

    node: int
    neighbours: Sequence[int]
    slots: int
    """Data slots in a frame."""
    rounds: int
    """Control rounds in a frame."""
    round_trip: int
    """Rounds after which the answer to a broadcast is overdue."""
    queue: QueueView
    random: Random
    options: Any


@dataclass(frozen=True, slots=True)
class Overview:
    """What a scheduler sees under ideal control. The coordinator keeps it up to date."""

    neighbours: Sequence[Set[int]]
    two_hop: Sequence[Set[int]]
    """For each node, the others within two hops."""
    queues: Sequence[int]
    backlogged: Set[int]
    slots: int
    random: Random
    options: Any


class IdealScheduler:
    """A scheduler under `control.mode = "ideal"`: it sees every queue, and its decisions cost nothing."""

    def __init__(self, overview: Overview) -> None:
        self.overview = overview

    def plan(self, frame: int) -> Mapping[int, Schedule]:
        """The schedules that change at the start of this frame.

        Once it has seen all queues empty, it is not called again until a packet is born.
        """
        return {}


class Scheduler:
    """One node's scheduler. It runs in control rounds: `hear`, then `act`, then `speak`.

    Every node runs in the first round. After that it runs when its `timer` is due, or when something
    happens that it `listens` for. Broadcasts that do not wake it are kept until it next runs.
    """

    @dataclass(frozen=True)
    class Options:
        """The keys of the scenario's [scheduler] table. Field metadata such as `gt` and `le` sets bounds."""

    summary: ClassVar[str] = ""
    ideal: ClassVar[type[IdealScheduler] | None] = None
    """The same rules under ideal control."""

    def __init__(self, context: Context) -> None:
        self.context = context
        self.schedule: Schedule = NO_SLOTS
        """The slots in which this node may transmit."""
        self.timer: int | None = None
        """The number of the round in which to run next, whatever is heard."""
        self.listens: int = EVERYTHING
        """The kinds of message that wake this node, from `kind_set`."""

    def hear(self, now: Round, heard: Sequence[Broadcast]) -> None:
        """Take in the neighbours' broadcasts, in the order of their arrival."""

    def act(self, now: Round) -> None:
        """Decide."""

    def speak(self, now: Round) -> Messages:
        """The messages of this round's broadcast. With none, nothing is sent."""
        return {}
