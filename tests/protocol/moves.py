"""All that one node's real `Reservation` can do next, whatever its scheduler wants and whatever reaches it."""

import pickle
from functools import cache
from hashlib import blake2b
from itertools import product
from typing import NamedTuple

from emu.protocol.context import Context
from emu.protocol.reservation import Reservation
from emu.protocol.wire import decode, encode

ROUND_TRIP = 2


class Choice(NamedTuple):
    """What a scheduler does in a round. By default it only answers, and says what is due."""

    drops: int = 0
    claims: int = 0
    donor: int | None = None
    answers_first: bool = False
    donates: bool = False
    waits: bool = False
    """For its timer, and so repeats its request or its poll."""
    restates: bool = False
    is_silent: bool = False
    """As when it backs off. Its verdicts wait for a later round."""

    def events(self):
        return sum(map(bool, (self.drops, self.claims, self.waits, self.restates, self.is_silent)))


class Step(NamedTuple):
    """One round in which a node runs."""

    now: int
    node: int
    state: int
    said: bytes | None
    events: int
    started: int | None
    """The round in which it restarted, if it did so since its last step."""
    heard: tuple[bytes, ...]
    choice: Choice


def subsets(slots):
    return [some for some in range(slots + 1) if not some & ~slots]


@cache
def choices(own, slots, donors, is_asked, may_wait, events):
    """Those with the fewest events first."""
    either = False, True
    claims = [(0, None, False), *product(range(1, 1 << slots), [None, *donors], either[: 1 + is_asked])]
    speech = [(False, False), (True, False), (False, True)]
    every = product(subsets(own), claims, either[: 1 + (is_asked and own != 0)], either[: 1 + may_wait], speech)
    found = [Choice(drops, *claim, donates, waits, *speaks) for drops, claim, donates, waits, speaks in every]
    return sorted([choice for choice in found if choice.events() <= events], key=Choice.events)


def play(reservation, now, choice, asking):
    """`asking` has a claim's options. Returns any broadcast, or False if the interface does not allow that choice."""
    own = reservation.own
    own.drop(choice.drops)
    if choice.answers_first:
        reservation.arbitrate(now, lambda request, asked: asked * choice.donates)
    if slots := choice.claims:
        taken = reservation.arbiter.bound.get(choice.donor, 0) & slots
        if own.pending or own.held & slots or not reservation.is_ready(now) or (choice.donor is not None and not taken):
            return False
        reservation.claim(now, 1, slots & ~taken, {choice.donor: taken} if taken else {}, **asking)
    if not choice.answers_first:
        reservation.arbitrate(now, lambda request, asked: asked * choice.donates)
    messages = {} if choice.is_silent else reservation.speak(now, 0, {}, choice.restates or choice.drops != 0)
    return encode(reservation.node, now, messages) if messages else None


def key_of(reservation):
    """Of every field, so that no two states are taken for one when the code gains another."""
    parts = [part for part in (reservation, reservation.own, reservation.arbiter, reservation._recovery) if part]
    values = [value for part in parts for value in vars(part).values() if value is not reservation._notes]
    fields = [
        sorted(v.items()) if type(v) is dict else sorted(v) if type(v) is set else v for v in values if v not in parts
    ]
    return blake2b(repr(fields).encode(), digest_size=16).digest()


class Moves:
    """Of one node. Its states are numbered, so that the real code runs only once for each state and input."""

    def __init__(self, node, neighbours, slots, asking):
        self.node, self.neighbours, self.slots, self.asking = node, neighbours, slots, asking
        self.held, self.wanted = [], []
        """By state: the slots held, and those held or claimed."""
        self._numbers, self._stored = {}, []
        for name in ("_restart", "_hear", "_act", "may_hold", "steps"):
            setattr(self, name, cache(getattr(self, name)))

    def switch_on(self, started):
        timing = 1, ROUND_TRIP, ROUND_TRIP, started
        return Reservation(Context(self.node, self.neighbours, self.slots, *timing, None, (), None, None))

    def store(self, reservation, allowed):
        own = reservation.own
        assert not (own.held | own.pending) & ~allowed, "the search relies on it that a slot comes only by a claim"
        number = self._numbers.setdefault(key_of(reservation), len(self._stored))
        if number == len(self._stored):
            self._stored.append(pickle.dumps(reservation))
            self.held.append(own.held)
            self.wanted.append(own.held | own.pending)
        return number

    def _restart(self, started):
        return self.store(self.switch_on(started), 0)

    def _hear(self, state, payload):
        reservation, broadcast = pickle.loads(self._stored[state]), decode(payload)
        reservation.hear([broadcast])
        return self.store(reservation, self.wanted[state]), broadcast[1] + 1

    def _heard(self, state, air):
        """The states after any of these broadcasts, in any order and any number of times.

        Each comes with the first round in which it can be reached, and leads to one order that does so.
        """
        found = {(state, 0): ()}
        waiting = list(found)
        for before in waiting:
            for payload in air:
                after, earliest = self._hear(before[0], payload)
                if after != before[0] and (key := (after, max(earliest, before[1]))) not in found:
                    found[key] = (*found[before], payload)
                    waiting.append(key)
        return found

    def may_hold(self, state, air):
        """The slots that it holds, or would on hearing some of these."""
        slots = self.held[state]
        for after, _ in self._heard(state, air) if slots != self.wanted[state] else ():
            slots |= self.held[after]
        return slots

    def way_to_hold(self, state, air, slot):
        return next(heard for (after, _), heard in self._heard(state, air).items() if self.held[after] & slot)

    def steps(self, state, free_from, air, events):
        """Those that differ in their outcome. The node can run again from round `free_from`."""
        found = {}
        # To restart later would be to lose what was sent in between, which is tried anyway.
        for started in (None, max(1, free_from))[: 1 + events]:
            restarts = started is not None
            for (after, earliest), heard in self._heard(self._restart(started) if restarts else state, air).items():
                for outcome, choice in self._act(after, max(started or free_from, earliest), events - restarts).items():
                    cost = choice.events() + restarts
                    if outcome not in found or cost < found[outcome].events:
                        found[outcome] = Step(outcome[0], self.node, *outcome[1:], cost, started, heard, choice)
        return list(found.values())

    def _act(self, state, earliest, events):
        """By its outcome: the round, the state after it, and the broadcast."""
        before, wanted, found = pickle.loads(self._stored[state]), self.wanted[state], {}
        arbiter, due = before.arbiter, before.timer(earliest) or 0
        donors = tuple(sorted(arbiter.bound))
        for choice in choices(wanted, self.slots, donors, bool(arbiter.requests), due > earliest, events):
            reservation, now = pickle.loads(self._stored[state]), due if choice.waits else earliest
            said = play(reservation, now, choice, self.asking)
            if said is not False and ((after := self.store(reservation, wanted | choice.claims)) != state or said):
                found.setdefault((now, after, said), choice)
        return found
