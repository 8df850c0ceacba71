"""Slot reservation: DRAND's request, grant and release, per slot, over a channel that loses and reorders.

Every node is a claimant of its own slots and an arbiter for its neighbours. Four rules hold:

1. A node uses a slot only after every neighbour has granted it for the current claim. A claim is
   numbered by the round in which it was made, and a grant names that number.
2. A node never grants a slot that it holds or claims. A donor lets go first.
3. An arbiter grants a slot only if no other neighbour has its grant for it, but for the donor that
   the request names. A donor is always a neighbour of the requester.
4. An arbiter forgets a grant only when a later broadcast of that neighbour leaves the slot out.
   Every broadcast restates all of its sender's slots, and one that was overtaken is ignored.

Suppose that neighbours x and y both use a slot. By 1, y granted it after x's claim began, and by 2
y's own claim began later still. The same holds the other way round, which cannot be. Suppose
instead that they are two hops apart. A common neighbour granted both claims, and by 4 it remembered
the first grant when it gave the second. By 3 they are then neighbours, which they are not.

Neither argument needs a message to arrive, or to arrive in time. Loss only costs progress, and
whoever waits repairs that: a claimant repeats its request, and an arbiter polls a silent holder.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, Self, TypeAlias

from emu.protocol.arbiter import Arbiter, Request, Verdicts, rank
from emu.protocol.claimant import Claimant
from emu.protocol.context import Context
from emu.protocol.messages import GRANT, LOAD, POLL, REJECT, RELEASE, REMINDER, REQUEST, Broadcast, Messages

Load: TypeAlias = tuple[int, int, int, int]
"""What a node said of itself: its id, the version of this statement, its queue length and its slots."""

VERSIONS = 128
"""Versions wrap, so that they take one byte. They rank relayed copies, and safety does not rest on them."""


def is_newer(version: int, than: int) -> bool:
    return 0 < (version - than) % VERSIONS < VERSIONS // 2


class Reservation:
    """One node's side of the protocol. A scheduler decides what to claim, donate and announce."""

    @classmethod
    def of(cls, context: Context) -> Self:
        return cls(context.node, context.neighbours, context.round_trip, max(context.rounds, context.round_trip))

    def __init__(self, node: int, neighbours: Sequence[int], round_trip: int, patience: int) -> None:
        """`round_trip` and `patience` are in rounds: until a repeat, and until a silent holder is doubted."""
        self.node = node
        self.neighbours = neighbours
        self.own = Claimant()
        self.arbiter = Arbiter(node, self.own)
        self.loads: dict[int, Load] = {}
        """The neighbours that have a backlog or slots."""
        self.loads_changed = False
        self.latest: dict[int, int] = {}
        """The round of the newest broadcast heard from each neighbour."""
        self.polls: set[int] = set()
        """Neighbours to be asked to restate their slots."""
        self.polled = False
        self.stated = (0, 0, 0)
        """The queue length, held slots and pending slots in this node's last broadcast."""
        self._round_trip = round_trip
        self._patience = patience
        self._version = 0
        self._requested_at: int | None = None
        self._polled_at: dict[int, int] = {}

    def hear(self, heard: Sequence[Broadcast]) -> list[Broadcast]:
        """Take in broadcasts. Returns those that were not overtaken by a later one."""
        latest, loads, own = self.latest, self.loads, self.own
        fresh = []
        for broadcast in heard:
            sender, number, messages = broadcast
            if own.pending and (GRANT in messages or REJECT in messages):
                # A verdict names its claim, so it counts however late it comes.
                self._hear_verdicts(sender, number, messages)
            if number <= latest.get(sender, -1):
                continue
            latest[sender] = number
            fresh.append(broadcast)
            state = messages.get(REMINDER) or messages.get(LOAD)
            if state is not None:
                self._hear_state(sender, state)
                if REQUEST in messages:
                    self._hear_request(sender, number, messages[REQUEST])
            elif sender in loads:
                del loads[sender]
                self.loads_changed = True
                self.arbiter.stated(sender, 0, 0)
            if POLL in messages and self.node in messages[POLL]:
                self.polled = True
        if own.pending:
            own.settle()
        return fresh

    def _hear_state(self, sender: int, state: tuple[int, int, int, int]) -> None:
        version, queue, held, pending = state
        load = (sender, version, queue, held)
        if self.loads.get(sender) != load:
            self.loads[sender] = load
            self.loads_changed = True
        elif sender not in self.arbiter.requests:
            return
        self.arbiter.stated(sender, held, pending)

    def _hear_request(self, sender: int, number: int, body: tuple[Any, ...]) -> None:
        age, queue, count, slots, donors, asked = body
        claim = number - age
        request = self.arbiter.requests.get(sender)
        if request is None or request.number != claim:
            request = Request(sender, claim, queue, rank(claim, queue, count, sender), slots, dict(donors), 0)
            self.arbiter.requests[sender] = request
        request.unanswered = slots if not asked or self.node in asked else 0

    def _hear_verdicts(self, sender: int, number: int, messages: Messages) -> None:
        own = self.own
        for node, age, slots in messages.get(GRANT, ()):
            if node == self.node and number - age == own.number:
                own.granted(sender, slots)
        for node, age, slots in messages.get(REJECT, ()):
            if node == self.node and number - age == own.number:
                own.drop(slots & own.owed.get(sender, 0))

    def claim(self, now: int, queue: int, free: int, donors: Mapping[int, int]) -> None:
        """Ask for `free` slots and for slots of neighbours. Only one claim may be open at a time."""
        if self.own.pending:
            raise ValueError("a claim is still open")
        self.own.claim(now, queue, free, donors, self.neighbours)
        self._requested_at = None

    def arbitrate(self, now: int, donate: Callable[[Request, int], int]) -> None:
        """Answer neighbours' requests. `donate` picks which of the own slots asked for are given away."""
        if self.arbiter.requests:
            for node in self.arbiter.decide(donate, lambda n: now - self.latest[n] <= self._patience):
                self.poll(now, node)

    def poll(self, now: int, node: int) -> None:
        """Ask a neighbour to restate its slots, unless the answer to an earlier poll is still under way."""
        if now - self._polled_at.get(node, -self._round_trip) >= self._round_trip:
            self._polled_at[node] = now
            self.polls.add(node)

    def promised(self) -> int:
        """The slots granted here to claims that are still open."""
        slots = 0
        for node, request in self.arbiter.requests.items():
            slots |= self.arbiter.bound.get(node, 0) & request.slots
        return slots

    def repeat_at(self) -> int | None:
        """The round in which the open claim is next requested."""
        if not self.own.pending:
            return None
        return self.own.number if self._requested_at is None else self._requested_at + self._round_trip

    def speak(self, now: int, queue: int, messages: dict[int, Any], announce: bool) -> dict[int, Any]:
        """Add what is due to `messages`. If anything is sent, this node's state goes with it.

        `announce` sends that state as news, which wakes the neighbours.
        """
        own, arbiter = self.own, self.arbiter
        due = self.repeat_at()
        if due is not None and due <= now:
            messages[REQUEST] = own.request(now, everyone=self._requested_at is None)
            self._requested_at = now
        if arbiter.grants:
            messages[GRANT] = _drain(arbiter.grants, now)
        if arbiter.rejects:
            messages[REJECT] = _drain(arbiter.rejects, now)
        if self.polls:
            messages[POLL] = tuple(sorted(self.polls))
            self.polls.clear()
        announce = announce or self.polled
        if not messages and not announce:
            return messages
        self.polled = False
        state = (queue, own.held, own.pending)
        if state[:2] != self.stated[:2]:
            self._version = (self._version + 1) % VERSIONS
        self.stated = state
        busy = any(state)
        if busy:
            messages[LOAD if announce else REMINDER] = (self._version, *state)
        if own.given_up or (announce and not busy):
            messages[RELEASE] = own.given_up
            own.given_up = 0
        return messages


def _drain(verdicts: Verdicts, now: int) -> tuple[tuple[int, int, int], ...]:
    """Verdicts as a message body. A claim is named by its age, which is shorter than its number."""
    body = tuple([(node, now - number, slots) for node, (number, slots) in verdicts.items()])
    verdicts.clear()
    return body
