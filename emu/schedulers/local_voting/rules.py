"""The rules of Local Voting as pure functions, shared by the nodes and by ideal control.

In the paper's notation q is a queue length, p a number of slots, and u a node's vote: the slots
that it should gain, or lose if negative.
"""

from collections.abc import Iterable, Mapping, Sequence
from math import floor
from typing import TypeAlias

from emu.protocol.slots import lowest

Neighbour: TypeAlias = tuple[int, int, int]
"""A neighbour's id, queue length and slots."""


def nearest(value: float) -> int:
    """The paper's round function. Python's own would send halves to the even side."""
    return floor(value + 0.5)


def occupancy(holdings: Iterable[int]) -> tuple[int, int]:
    """The slots that at least one of these nodes holds, and those that at least two hold.

    Within a node's two hops, the first are not free, and the second cannot be handed over either.
    """
    taken = shared = 0
    for slots in holdings:
        shared |= taken & slots
        taken |= slots
    return taken, shared


class PaperRule:
    """Section III of the paper, as written."""

    def __init__(self, gamma: float) -> None:
        self.gamma = gamma

    def wanted(self, q: int, p: int, frame_slots: int) -> int:
        """How many free slots a node takes: never more than its queue can fill."""
        return q - p

    def vote(self, q: int, p: int, neighbours: Sequence[Neighbour], shared: int) -> float:
        """u, by the paper's protocol equation, over the neighbours that can hand over a slot."""
        sum_q = sum_p = 0
        for _, queue, slots in neighbours:
            if slots & ~shared:
                sum_q += queue
                sum_p += slots.bit_count()
        return nearest(self.gamma * (q * sum_p - p * sum_q) / (q + sum_q))

    def transfer(self, u: float, donor_u: float, donor_p: int) -> int:
        """r, the number of slots that a node with a positive vote takes from a neighbour."""
        return int(min(u, u - donor_u, donor_p)) if donor_u < 0 else 0

    def choose_donors(
        self, u: float, neighbours: Sequence[Neighbour], votes: Mapping[int, float], shared: int
    ) -> dict[int, int]:
        """The slots to take from each neighbour, starting with the one whose vote is lowest."""
        taken = {}
        for donor_u, donor, slots in sorted((votes.get(j, 0), j, s) for j, _, s in neighbours if s & ~shared):
            if u <= 0:
                break
            slots = lowest(slots & ~shared, self.transfer(u, donor_u, slots.bit_count()))
            if slots:
                taken[donor] = slots
                u -= slots.bit_count()
        return taken
