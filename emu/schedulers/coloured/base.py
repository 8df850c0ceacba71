"""The set-up phase that DRAND, Lyui and LoBaTS share, over messages and under ideal control."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from emu.protocol.clock import Round
from emu.protocol.colouring import Colouring, lowest_free
from emu.protocol.messages import COLOUR_FAIL, COLOUR_GRANT, COLOUR_RELEASE, COLOUR_REQUEST, QUERY, REPAIR, Broadcast
from emu.protocol.recolouring import NAMES, Recolouring, period_of
from emu.protocol.repair import Repair
from emu.protocol.setup import Basis, SetUp
from emu.protocol.slots import NO_SLOTS
from emu.schedulers.base import ANY_MESSAGE, Context, IdealScheduler, Overview, Scheduler

_ASKING = frozenset([QUERY, COLOUR_REQUEST, COLOUR_GRANT, COLOUR_RELEASE, COLOUR_FAIL, REPAIR])


class Coloured(Scheduler):
    """Runs DRAND, then learns what the schedule needs beyond the node's own colour, and calls `begin`.

    If restarts put the result in doubt, a `Repair` takes over from the set-up for good. Under discovery a `Recolouring`
    does the work of both.
    """

    @dataclass(frozen=True)
    class Options(Scheduler.Options):
        colouring: Literal["lowest", "simulator"] = "lowest"

        def needs_ideal_control(self) -> str | None:
            return "colouring" if self.colouring == "simulator" else None

    has_setup = discovers = True
    message_names: ClassVar = NAMES
    needs_largest: ClassVar[bool] = False
    """The largest colour of the whole network."""
    needs_two_hops: ClassVar[bool] = False
    """The colours within two hops."""

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.colouring = Colouring(context.node, context.neighbours, context.random)
        self.setup = SetUp(context, self.colouring, self.needs_largest, self.needs_two_hops)
        self.listens = ANY_MESSAGE
        self._basis: Basis | None = None
        self._repair: Repair | None = None
        self._queried = False
        self._recolouring = Recolouring(context) if context.discovery else None

    def begin(self, colour: int, two_hop_colours: int, largest: int) -> None:
        """Set the schedule. A repair calls this again whenever one of the three changes."""
        raise NotImplementedError

    def pause(self) -> None:
        """Give up all slots until the next `begin`."""
        self.schedule = NO_SLOTS

    def hear(self, now: Round, heard: Sequence[Broadcast]) -> None:
        if self._recolouring:
            self._recolouring.hear(now.number, heard)
            return
        if self._basis and not self._repair and self.colouring.knows_all() and not self.colouring.timer():
            # The set-up is over here, but for a neighbour that is behind or has restarted.
            heard = [(sender, number, said) for sender, number, said in heard if not _ASKING.isdisjoint(said)]
        fresh = self.setup.hear(heard)
        for _, _, messages in fresh:
            self._queried |= self.context.node in messages.get(QUERY, ())
            if REPAIR in messages and not self._repair:
                self._start_repair()
        self.colouring.hear(now.number, self.context.round_trip_in(now), fresh, self.setup.knows_neighbours())
        if self._repair:
            self._repair.hear(now.number, fresh)

    def speak(self, now: Round) -> dict[int, Any]:
        if self._recolouring:
            return self._speak_under_discovery(now, self._recolouring)
        round_trip = self.context.round_trip_in(now)
        messages: dict[int, Any] = {}
        if not self._repair and self.setup.in_doubt():
            self._start_repair()
        if repair := self._repair:
            self._use(repair.decide(now.number, round_trip))
            self.colouring.speak(now.number, round_trip, messages)
            repair.speak(now.number, round_trip, messages, self._queried)
        else:
            self.colouring.speak(now.number, round_trip, messages)
            self.setup.speak(now.number, round_trip, messages, self._queried)
            self._use(self.setup.basis)
        self._queried = False
        due = self.colouring.timer(), repair.timer() if repair else self.setup.query_at
        self.timer = min(filter(None, due), default=None)
        self.add_messages(now, messages)
        if messages:
            self.colouring.restate(now.number, messages)
            if repair:
                repair.restate(messages)
        return messages

    def _speak_under_discovery(self, now: Round, recolouring: Recolouring) -> dict[int, Any]:
        messages: dict[int, Any] = {}
        recolouring.speak(now, messages)
        self._use(recolouring.basis)
        self.timer = None
        self.add_messages(now, messages)
        if messages:
            recolouring.restate(now.number, messages)
        self.timer = min(recolouring.timer(now.number), self.timer or 1 << 62)
        return messages

    def knows_neighbours(self) -> bool:
        return self._recolouring is not None or self.setup.knows_neighbours()

    def add_messages(self, now: Round, messages: dict[int, Any]) -> None:
        """For a scheduler that has more to say than the set-up."""

    def _start_repair(self) -> None:
        self._repair = Repair(self.context, self.colouring, self.setup, self.needs_largest)

    def _use(self, basis: Basis | None) -> None:
        if basis != self._basis:
            self._basis = basis
            if basis:
                self.begin(*basis)
            else:
                self.pause()


class IdealColoured(IdealScheduler):
    def __init__(self, overview: Overview) -> None:
        super().__init__(overview)
        # Colours stay apart across a link that is down, as they do over messages.
        self.two_hop = list(overview.two_hop)
        self.colours = (_as_simulator if overview.options.colouring == "simulator" else _lowest)(overview)
        self._unplanned = set(range(len(self.colours)))

    def to_plan(self) -> list[int]:
        """The nodes whose schedules have to be made anew: all at first, and then those near a change of links.

        Among moving nodes the rules are those of recolouring.py, at no cost.
        """
        unplanned, self._unplanned, two_hop = self._unplanned, set(), self.overview.two_hop
        if self.overview.moves:
            moved = [node for node, near in enumerate(two_hop) if near is not self.two_hop[node]]
            self.two_hop = list(two_hop)
            unplanned.update(moved)
            for node in reversed(moved):
                colour, taken = self.colours[node], sum({1 << self.colours[other] for other in two_hop[node]})
                if taken >> colour & 1 or period_of(lowest_free(taken)) < period_of(colour):
                    self.colours[node] = lowest_free(taken)
                    unplanned.update(two_hop[node])
        return sorted(unplanned)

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
