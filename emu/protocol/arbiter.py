"""The half of slot reservation that answers. reservation.py says why the whole is safe."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import TypeAlias

from emu.protocol.claimant import Claimant

Rank: TypeAlias = tuple[float, ...]
Order: TypeAlias = Callable[[int, int, int, int], Rank]
"""Ranks a claim by its number, its queue, its slot count and its node, as `rank` does."""


def load_order(queue: int, slots: int) -> tuple[float, int]:
    """Sorts the most loaded first. A backlog with no slot is an infinite load; the longer queue breaks ties."""
    return (-queue / slots if slots else -inf, -queue)


def rank(number: int, queue: int, slots: int, node: int) -> Rank:
    """Sorts the claim that should win first: the older, then the more loaded.

    A claim keeps its rank for life and every arbiter computes the same one. A claim only ever waits
    for one of worse rank, so no claims can wait for each other in a circle.
    """
    return (number, *load_order(queue, slots), node)


@dataclass(slots=True)
class Request:
    """A neighbour's open claim."""

    node: int
    number: int
    queue: int
    count: int
    """The slots that it held when it made the claim."""
    rank: Rank
    slots: int
    donors: dict[int, int]
    unanswered: int
    """The slots on which the neighbour waits to hear from this arbiter."""


Donate: TypeAlias = Callable[[Request, int], int]
"""Given a request and the own slots that it asks for, returns those to give away."""
Contest: TypeAlias = Callable[[Request, int, int], int]
"""Given a request, a neighbour in its way and the slots concerned, returns those to reject. The others wait."""

Verdicts: TypeAlias = dict[int, tuple[int, int]]
"""For each neighbour, the number of its claim and the slots granted or rejected."""


class Arbiter:
    """Grants each slot to at most one neighbour, and beside it to one successor that names it as donor."""

    def __init__(self, node: int, own: Claimant, order: Order = rank) -> None:
        self.order = order
        self._node = node
        self._own = own
        self.bound: dict[int, int] = {}
        """For each neighbour, the slots in which it may be relying on this arbiter."""
        self.requests: dict[int, Request] = {}
        self.grants: Verdicts = {}
        self.rejects: Verdicts = {}

    def stated(self, node: int, held: int, pending: int) -> None:
        """A neighbour's newest word on its slots. Nothing else frees what it was granted."""
        bound = self.bound.get(node, 0) & pending | held
        if bound:
            self.bound[node] = bound
        else:
            self.bound.pop(node, None)
        request = self.requests.get(node)
        if request is not None:
            request.slots &= pending
            request.unanswered &= pending
            if not request.slots:
                del self.requests[node]

    def assume_granted(self, node: int, slots: int) -> None:
        """For a neighbour that may rely on a grant that this node made and no longer remembers."""
        self.bound[node] = slots

    def decide(self, donate: Donate, contest: Contest) -> None:
        """Answer what can be answered. Whatever the two functions say, a slot that is in use is not granted."""
        for request in sorted([r for r in self.requests.values() if r.unanswered], key=lambda r: r.rank):
            reject = wait = 0
            for other, bound in self.bound.items():
                if other != request.node and (clash := bound & request.unanswered & ~request.donors.get(other, 0)):
                    wait |= clash
                    reject |= contest(request, other, clash)
            reject |= self._defend(request, request.unanswered & ~reject & ~wait, donate)
            reject &= request.unanswered
            grant = request.unanswered & ~reject & ~wait
            request.unanswered &= ~(grant | reject)
            if grant:
                self.bound[request.node] = self.bound.get(request.node, 0) | grant
                _add(self.grants, request, grant)
            if reject:
                _add(self.rejects, request, reject)

    def _defend(self, request: Request, grantable: int, donate: Donate) -> int:
        """Give up, before granting them, the own slots that should go. Returns the slots kept."""
        own = self._own
        if own.pending & grantable and request.rank < self.order(own.number, *own.load, self._node):
            own.drop(own.pending & grantable)
        asked = own.held & grantable & request.donors.get(self._node, 0)
        if asked:
            own.drop(donate(request, asked) & asked)
        return own.held | own.pending


def _add(verdicts: Verdicts, request: Request, slots: int) -> None:
    number, earlier = verdicts.get(request.node, (request.number, 0))
    verdicts[request.node] = (request.number, slots | earlier if number == request.number else slots)
