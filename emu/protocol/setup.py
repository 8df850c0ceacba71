"""What a node learns after its colour: the colours within two hops, and the largest of the network.

Each node says what it knows once, and whoever still waits asks again. That rests on statements that stay true,
which a restart can break. `in_doubt` says when it may have, and repair.py then takes over. Most restarts break
nothing, as a neighbour gives the node its colour back, and those cost no message beyond the set-up's own.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from emu.protocol.colouring import Colouring
from emu.protocol.context import Context
from emu.protocol.echo import Echo
from emu.protocol.messages import AROUND, COLOUR, ECHO, QUERY, Broadcast, Messages

_LONGEST_WAIT = 16
"""Round trips between two queries, at most. A neighbour that is not ready yet cannot be told from a lost answer."""
_SILENCE = 32
"""Round trips after which an undecided neighbour that says nothing has more likely decided unheard."""
_VAIN_QUERIES = 24
"""Until this many, a node with a new colour takes it that all have restarted, and that an echo is on its way."""


class Basis(NamedTuple):
    """What a schedule is made from."""

    colour: int
    two_hop_colours: int
    largest: int


class SetUp:
    def __init__(self, context: Context, colouring: Colouring, needs_largest: bool, needs_two_hops: bool) -> None:
        self.basis: Basis | None = None
        """The result, once all of it is known."""
        self.echo = Echo(context.node, context.neighbours, context.root)
        self.arounds: dict[int, int] = {}
        """For each neighbour, its colour and those of its neighbours."""
        self.query_at: int | None = None
        self._context = context
        self._colouring = colouring
        self._needs_largest = needs_largest
        self._needs_two_hops = needs_two_hops
        self._latest: dict[int, int] = {}
        self._stated: dict[int, Any] = {}
        self._wait = 2
        self._vain_queries = 0

    def knows_neighbours(self) -> bool:
        """False while a node that restarted may have forgotten what it granted."""
        return not self._context.started or len(self._latest) == len(self._context.neighbours)

    def hear(self, heard: Sequence[Broadcast]) -> list[Broadcast]:
        """Take in broadcasts. Returns those that were not overtaken by a later one."""
        fresh = []
        for broadcast in heard:
            sender, number, messages = broadcast
            if number > self._latest.get(sender, self._context.started - 1):
                self._latest[sender] = number
                fresh.append(broadcast)
                if AROUND in messages:
                    self.arounds[sender] = messages[AROUND]
                if ECHO in messages:
                    self.echo.hear(sender, messages[ECHO])
                elif messages.get(QUERY) == (self._context.node,):
                    self._vain_queries += self._waits_in_vain(sender, messages)
        return fresh

    def _waits_in_vain(self, sender: int, query: Messages) -> bool:
        """Whether this node and the sender ask only each other for an echo that neither has heard."""
        both_decided = self._colouring.colour > 0 and COLOUR in query
        return self._needs_largest and both_decided and ECHO not in self._stated and self._waiting_for() == {sender}

    def in_doubt(self) -> bool:
        """Whether the set-up may no longer end in a sound schedule. Never so unless some node has restarted."""
        colouring, echo = self._colouring, self.echo
        if colouring.saw_clash or 0 < echo.largest < colouring.colour:
            return True
        if not self._context.started:
            return False
        is_stuck = self._vain_queries > (_VAIN_QUERIES if colouring.is_new else 0)
        # Children that it has not spoken to chose it before it crashed.
        if ECHO not in self._stated and not echo.largest and (is_stuck or echo.has_children()):
            return True
        if colouring.is_new:
            # Nodes two hops away may still go by its old colour. Nodes with one neighbour can only swap colours
            # among themselves, unless they clash, and that leaves the colours around that neighbour as they were.
            return self._needs_two_hops and len(self._context.neighbours) > 1
        # A neighbour that remembered its colour may also remember another place for it in the echo's tree.
        return colouring.colour > 0 and echo.has_joined()

    def _state(self) -> dict[int, Any]:
        colouring = self._colouring
        state: dict[int, Any] = {}
        if self._needs_two_hops and colouring.colour and colouring.knows_all():
            state[AROUND] = colouring.around()
        if self._needs_largest and (echo := self.echo.state(colouring.colour)):
            state[ECHO] = echo
        return state

    def _waiting_for(self) -> set[int]:
        neighbours = self._context.neighbours
        waiting = set() if self.knows_neighbours() else set(neighbours) - self._latest.keys()
        if self._colouring.colour and self._needs_largest:
            waiting.update(self.echo.waiting_for())
        if self._colouring.colour and self._needs_two_hops:
            waiting.update(set(neighbours) - self.arounds.keys())
        return waiting

    def speak(self, now: int, round_trip: int, messages: dict[int, Any], queried: bool) -> None:
        """Add what is due, after the colouring's messages."""
        state = self._stated if self.basis else self._state()
        if state != self._stated:
            self._wait, self.query_at = 2, None
        if state != self._stated or queried:
            messages.update(state)
        self._stated = state
        if not self.basis:
            self._finish(now, round_trip, messages)
        if self.basis and self._context.started:
            self._ask_for_colours(now, round_trip, messages)
        if queried and self._colouring.colour:
            self._colouring.restate(now, messages)

    def _finish(self, now: int, round_trip: int, messages: dict[int, Any]) -> None:
        waiting, colouring = self._waiting_for(), self._colouring
        if not waiting:
            self.query_at = None
            if colouring.colour:
                near = reduce(or_, self.arounds.values(), colouring.around())
                self.basis = Basis(colouring.colour, near, self.echo.largest)
        elif self.query_at is None:
            self.query_at = now + self._wait * round_trip
        elif self.query_at <= now:
            messages.update({QUERY: tuple(sorted(waiting)), **self._stated})
            self._wait = min(2 * self._wait, _LONGEST_WAIT)
            self.query_at = now + self._wait * round_trip

    def _ask_for_colours(self, now: int, round_trip: int, messages: dict[int, Any]) -> None:
        """After a restart DRAND can begin without a neighbour's colour, though no other node may see it clash."""
        missing = sorted(set(self._context.neighbours) - self._colouring.colours.keys())
        if not missing:
            self.query_at = None
            return
        self.query_at = max(self.query_at or 0, min(self._latest[node] for node in missing) + _SILENCE * round_trip)
        if self.query_at <= now:
            messages.update({QUERY: tuple(missing), **self._stated})
            self.query_at = now + _LONGEST_WAIT * round_trip
