"""The set-up phase that DRAND, Lyui and LoBaTS share, over messages and under ideal control."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from emu.protocol.clock import Round
from emu.protocol.colouring import Colouring, lowest_free
from emu.protocol.echo import Echo
from emu.protocol.messages import (
    AROUND,
    COLOUR_FAIL,
    COLOUR_GRANT,
    COLOUR_RELEASE,
    COLOUR_REQUEST,
    ECHO,
    QUERY,
    Broadcast,
)
from emu.schedulers.base import ANY_MESSAGE, Context, IdealScheduler, Overview, Scheduler

_ASKING = frozenset([QUERY, COLOUR_REQUEST, COLOUR_GRANT, COLOUR_RELEASE, COLOUR_FAIL])
_LONGEST_WAIT = 16
"""Round trips between two queries, at most. A neighbour that is not ready yet cannot be told from a lost answer."""


class Coloured(Scheduler):
    """Runs DRAND, then learns what the schedule needs beyond the node's own colour, and calls `begin`."""

    @dataclass(frozen=True)
    class Options(Scheduler.Options):
        colouring: Literal["lowest", "simulator"] = "lowest"

        def needs_ideal_control(self) -> str | None:
            return "colouring" if self.colouring == "simulator" else None

    has_setup = True
    needs_largest: ClassVar[bool] = False
    """The largest colour of the whole network."""
    needs_two_hops: ClassVar[bool] = False
    """The colours within two hops."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.colouring = Colouring(context.node, context.neighbours, context.random)
        self.echo = Echo(context.node, context.neighbours, context.root)
        self.listens = ANY_MESSAGE
        self.begun = False
        self._latest: dict[int, int] = {}
        self._around: dict[int, int] = {}
        self._stated: dict[int, Any] = {}
        self._queried = False
        self._query_at: int | None = None
        self._wait = 2

    def begin(self, colour: int, two_hop_colours: int, largest: int) -> None:
        """Set the schedule."""
        raise NotImplementedError

    def knows_neighbours(self) -> bool:
        """False while a node that restarted may have forgotten what it granted."""
        return not self.context.started or len(self._latest) == len(self.context.neighbours)

    def hear(self, now: Round, heard: Sequence[Broadcast]) -> None:
        if self.begun and len(self.colouring.colours) == len(self.context.neighbours) and not self.colouring.timer():
            # The set-up is over here, but for a neighbour that is behind or has restarted.
            heard = [broadcast for broadcast in heard if not _ASKING.isdisjoint(broadcast[2])]
        fresh = []
        for broadcast in heard:
            sender, number, messages = broadcast
            if number > self._latest.get(sender, self.context.started - 1):
                self._latest[sender] = number
                fresh.append(broadcast)
                if AROUND in messages:
                    self._around[sender] = messages[AROUND]
                if ECHO in messages:
                    self.echo.hear(sender, messages[ECHO])
                if QUERY in messages and self.context.node in messages[QUERY]:
                    self._queried = True
        self.colouring.hear(now.number, self.context.round_trip_in(now), fresh, self.knows_neighbours())

    def _state(self) -> dict[int, Any]:
        colouring = self.colouring
        state: dict[int, Any] = {}
        if self.needs_two_hops and colouring.colour and len(colouring.colours) == len(self.context.neighbours):
            state[AROUND] = colouring.around()
        if self.needs_largest and (echo := self.echo.state(colouring.colour)):
            state[ECHO] = echo
        return state

    def _waiting_for(self) -> set[int]:
        neighbours = self.context.neighbours
        waiting = set() if self.knows_neighbours() else set(neighbours) - self._latest.keys()
        if self.colouring.colour and self.needs_largest:
            waiting.update(self.echo.waiting_for())
        if self.colouring.colour and self.needs_two_hops:
            waiting.update(set(neighbours) - self._around.keys())
        return waiting

    def speak(self, now: Round) -> dict[int, Any]:
        round_trip = self.context.round_trip_in(now)
        messages: dict[int, Any] = {}
        self.colouring.speak(now.number, round_trip, messages)
        state = self._stated if self.begun else self._state()
        if state != self._stated:
            self._wait, self._query_at = 2, None
        if state != self._stated or self._queried:
            messages.update(state)
        if not self.begun:
            self._finish_setup(now, round_trip, messages)
        if self._queried and self.colouring.colour:
            self.colouring.restate(now.number, messages)
        self._stated, self._queried = state, False
        self.timer = min(filter(None, (self.colouring.timer(), self._query_at)), default=None)
        self.add_messages(now, messages)
        if messages:
            self.colouring.restate(now.number, messages)
        return messages

    def add_messages(self, now: Round, messages: dict[int, Any]) -> None:
        """For a scheduler that has more to say than the set-up."""

    def _finish_setup(self, now: Round, round_trip: int, messages: dict[int, Any]) -> None:
        waiting = self._waiting_for()
        if not waiting:
            self._query_at = None
            if self.colouring.colour:
                self.begun = True
                colours = self.colouring.around()
                for around in self._around.values():
                    colours |= around
                self.begin(self.colouring.colour, colours, self.echo.largest)
        elif self._query_at is None:
            self._query_at = now.number + self._wait * round_trip
        elif self._query_at <= now.number:
            messages.update({QUERY: tuple(sorted(waiting)), **self._state()})
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
            self._query_at = now.number + self._wait * round_trip


class IdealColoured(IdealScheduler):
    def __init__(self, overview: Overview) -> None:
        super().__init__(overview)
        # Colours stay apart across a link that is down, as they do over messages.
        self.two_hop = list(overview.two_hop)
        self.colours = (_as_simulator if overview.options.colouring == "simulator" else _lowest)(overview)

    def two_hop_colours(self, node: int) -> int:
        return sum({1 << self.colours[other] for other in self.two_hop[node]}) | 1 << self.colours[node]


def _lowest(view: Overview) -> list[int]:
    """What DRAND comes to: the nodes decide in a random order."""
    colours = [0] * len(view.two_hop)
    for node in sorted(range(len(colours)), key=lambda _: view.random.random()):
        colours[node] = lowest_free(sum({1 << colours[other] for other in view.two_hop[node]}))
    return colours


def _as_simulator(view: Overview) -> list[int]:
    """The authors' simulator: each lottery that has winners opens a new colour for them."""
    two_hop = view.two_hop
    colours = [0] * len(two_hop)
    contenders = [len(near) for near in two_hop]
    undecided, colour = list(range(len(two_hop))), 0
    while undecided:
        odds = [max([1, contenders[node], *map(contenders.__getitem__, two_hop[node])]) for node in undecided]
        winners: list[int] = []
        while not winners:
            winners = [node for node, k in zip(undecided, odds, strict=True) if view.random.random() * k < 1]
        colour += 1
        for node in winners:
            if all(colours[other] != colour for other in two_hop[node]):
                colours[node] = colour
                for other in two_hop[node]:
                    contenders[other] -= 1
        undecided = [node for node in undecided if not colours[node]]
    return colours
