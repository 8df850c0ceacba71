"""DRAND (Rhee, Warrier, Min and Xu): every node takes the lowest colour that is free within two hops.

A node that wins a lottery requests. A neighbour that is idle or decided grants, lists the colours
around it, and is then bound. One that is requesting or bound rejects, and the requester fails.

Any two nodes within two hops share a neighbour, or are neighbours. That node stays bound to the first
until a later broadcast shows how the request ended, so its grant to the second lists the first's colour.
Every broadcast restates its sender's request or colour, and whoever waits repeats, which repairs loss.
A node that restarts forgets what it granted, so two nodes can come to share a colour. repair.py mends that.

Colours count from 1, and a set of colours is an integer with bit c for colour c.
"""

from collections.abc import Sequence
from random import Random
from typing import Any, NamedTuple

from emu.protocol.messages import (
    COLOUR,
    COLOUR_FAIL,
    COLOUR_GRANT,
    COLOUR_REJECT,
    COLOUR_RELAY,
    COLOUR_RELEASE,
    COLOUR_REQUEST,
    CONTENDERS,
    NEIGHBOURS,
    Broadcast,
)

_LONGEST_BACK_OFF = 8


def lowest_free(colours: int) -> int:
    taken = colours | 1
    return (~taken & taken + 1).bit_length() - 1


class _Asked(NamedTuple):
    """A request that this node has granted, and is bound to."""

    node: int
    request: int
    """The round in which it was made."""


class Colouring:
    def __init__(self, node: int, neighbours: Sequence[int], random: Random) -> None:
        # With no neighbours there is nobody to ask, and no grant would ever come.
        self.colour = 0 if neighbours else 1
        self.colours: dict[int, int] = {}
        """Of the neighbours that have decided."""
        self.is_new = False
        """Whether this node chose its colour, and did not get it back from a neighbour."""
        self.saw_clash = False
        """Whether two nodes within two hops of each other were seen to have one colour."""
        self._gave_up = False
        self._node = node
        self._neighbours = neighbours
        self._random = random
        self._introduced = False
        self._near = set(neighbours)
        self._decided: set[int] = set()
        self._contenders: dict[int, tuple[int, int]] = {}
        """For each neighbour: the undecided nodes within its two hops, and the most that it has heard of."""
        self._back_off = 1
        self._lottery_at: int | None = None
        self._request: int | None = None
        self._owed: set[int] = set()
        self._taken = self._others = 0
        self._bound: _Asked | None = None
        self._repeat_at = 0
        self._rejects: dict[int, int] = {}
        self._relays: list[int] = []
        self._outcome_due = False

    def around(self) -> int:
        """The colours of this node and its neighbours."""
        colours = 1 << self.colour
        for colour in self.colours.values():
            colours |= 1 << colour
        return colours & ~1

    def knows_all(self) -> bool:
        """Whether every neighbour's colour has been heard."""
        return len(self.colours) == len(self._neighbours)

    def give_up(self) -> None:
        """Drop the colour, and ask for another."""
        self.colour, self._gave_up = 0, True

    def hear(self, now: int, round_trip: int, fresh: Sequence[Broadcast], may_grant: bool) -> None:
        requests: dict[int, int] = {}
        for sender, number, messages in fresh:
            self._hear_news(sender, messages)
            age, awaited = messages.get(COLOUR_REQUEST, (None, ()))
            request = None if age is None else number - age
            requests.pop(sender, None)
            if self._bound is not None and self._bound.node == sender:
                self._bound = self._bound if self._bound.request == request else None
                self._repeat_at = now + 2 * round_trip
            if request is not None and (not awaited or self._node in awaited):
                requests[sender] = request
            self._hear_verdicts(sender, number, messages)
        self.saw_clash |= bool(self._others >> self.colour & 1)
        # Only now, so that a release heard in the same round has freed this node.
        for sender, request in requests.items():
            if self._bound == (sender, request) or (may_grant and self._bound is None and self._request is None):
                self._bound, self._repeat_at = _Asked(sender, request), now
            else:
                self._rejects[sender] = request

    def _hear_news(self, sender: int, messages: Any) -> None:
        colour = messages.get(COLOUR_RELEASE) or messages.get(COLOUR)
        if colour and sender not in self.colours:
            self._relays.append(sender)
            self._decided.add(sender)
        if colour and colour != self.colours.get(sender):
            self.saw_clash |= colour in self.colours.values()
            self.colours[sender] = colour
            self._others |= 1 << colour
        self._near.update(messages.get(NEIGHBOURS, ()))
        self._decided.update(node for node, _ in messages.get(COLOUR_RELAY, ()))
        self._contenders[sender] = messages.get(CONTENDERS, (0, 0))

    def _hear_verdicts(self, sender: int, number: int, messages: Any) -> None:
        for node, age in messages.get(COLOUR_REJECT, ()):
            if node == self._node and number - age == self._request:
                self._request, self._outcome_due = None, True
                self._back_off = min(2 * self._back_off, _LONGEST_BACK_OFF)
        node, age, colours, remembered = messages.get(COLOUR_GRANT, (None, 0, 0, 0))
        if node != self._node:
            return
        if not remembered:
            # That neighbour does not know this node's colour, so those that it lists are all others'.
            self._others |= colours
        if number - age != self._request:
            # That neighbour is still bound to a request that has ended.
            self._outcome_due = True
            return
        self._owed.discard(sender)
        self._taken |= colours
        if self._gave_up:
            remembered = 0
        if remembered or not self._owed:
            # A node that restarted takes its old colour back, as everyone around still counts on that.
            self.colour = remembered or lowest_free(self._taken)
            self.is_new = not remembered
            self._request, self._outcome_due = None, True

    def _undecided(self) -> int:
        return len((self._near | {self._node}) - self._decided) - (self.colour > 0)

    def _enter_lottery(self, now: int, round_trip: int) -> None:
        """DRAND's odds: a fair coin, then one in the most contenders that any node within two hops has."""
        if self._lottery_at is not None and self._bound is None and self._request is None:
            contenders = max([self._undecided(), *(most for _, most in self._contenders.values())])
            if self._back_off == _LONGEST_BACK_OFF:
                # Two nodes that lost their colours may both count as decided, and would request in step for ever.
                contenders = max(1, contenders)
            if self._random.random() * 2 * contenders * self._back_off < 1:
                self._request, self._repeat_at = now, now
                self._owed, self._taken = set(self._neighbours), 0
            elif self._random.random() < 1 / 4:
                self._back_off = max(1, self._back_off // 2)
        self._lottery_at = now + round_trip + round_trip // 2

    def speak(self, now: int, round_trip: int, messages: dict[int, Any]) -> None:
        """Add what is due. Call `restate` after everything else that goes into the broadcast."""
        if not self._introduced:
            self._introduced = True
            messages[NEIGHBOURS] = tuple(self._neighbours)
        if not self.colour and (self._lottery_at is None or self._lottery_at <= now):
            self._enter_lottery(now, round_trip)
        if self._request is not None and self._repeat_at <= now:
            self._repeat_at = now + round_trip
            messages[COLOUR_REQUEST] = (now - self._request, () if now == self._request else tuple(sorted(self._owed)))
        if self._bound is not None and self._repeat_at <= now:
            self._repeat_at = now + 2 * round_trip
            node, request = self._bound
            messages[COLOUR_GRANT] = (node, now - request, self.around(), self.colours.get(node, 0))
        if self._rejects:
            messages[COLOUR_REJECT] = tuple((node, now - request) for node, request in self._rejects.items())
            self._rejects.clear()
        if self._relays:
            messages[COLOUR_RELAY] = tuple((node, self.colours[node]) for node in self._relays)
            self._relays.clear()
        if self._outcome_due:
            self._outcome_due = False
            messages[COLOUR_RELEASE if self.colour else COLOUR_FAIL] = self.colour

    def restate(self, now: int, messages: dict[int, Any]) -> None:
        if self._request is not None:
            messages.setdefault(COLOUR_REQUEST, (now - self._request, tuple(sorted(self._owed))))
        elif self.colour and COLOUR_RELEASE not in messages:
            messages[COLOUR] = self.colour
        if not self.knows_all() or not self.colour:
            mine = self._undecided()
            messages[CONTENDERS] = (mine, max([mine, *(count for count, _ in self._contenders.values())]))

    def timer(self) -> int | None:
        if self._request is not None or self._bound is not None:
            return self._repeat_at
        return None if self.colour else self._lottery_at
