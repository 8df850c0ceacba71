"""Local Voting as the paper assumes it: every node knows its neighbourhood at once and for free."""

from collections.abc import Mapping

from emu.protocol.arbiter import load_order
from emu.protocol.slots import Schedule, lowest, occupancy
from emu.schedulers.base import IdealScheduler, Overview
from emu.schedulers.local_voting.rules import RULES, Neighbour


class IdealLocalVoting(IdealScheduler):
    def __init__(self, overview: Overview) -> None:
        super().__init__(overview)
        self.rule = RULES[overview.options.rule](overview.options.gamma)
        self.held: dict[int, int] = {}
        """The slots of each node with a backlog."""
        self.votes: dict[int, float] = {}

    def plan(self, frame: int) -> Mapping[int, Schedule]:
        view, before = self.overview, self.held
        # Leaving out the nodes with an empty queue is their release.
        held = self.held = {node: before.get(node, 0) for node in view.backlogged}
        order = sorted(held, key=lambda n: (load_order(view.queues[n], held[n].bit_count()), n))
        self._take_free_slots(order)
        self._balance()
        changed = {node: slots for node, slots in held.items() if slots != before.get(node, 0)}
        changed.update({node: 0 for node, slots in before.items() if slots and node not in held})
        return {node: Schedule(view.slots, slots) for node, slots in changed.items()}

    def _occupancy(self, node: int) -> tuple[int, int]:
        view = self.overview
        return occupancy(map(self.held.__getitem__, view.two_hop[node] & view.backlogged))

    def _neighbours(self, node: int) -> list[Neighbour]:
        view, held = self.overview, self.held
        return [(j, view.queues[j], held[j]) for j in view.neighbours[node] & view.backlogged]

    def _take_free_slots(self, order: list[int]) -> None:
        view, held = self.overview, self.held
        frame = (1 << view.slots) - 1
        wanted = {node: self.rule.wanted(view.queues[node], held[node].bit_count(), view.slots) for node in order}
        while order:
            again = []
            for node in order:
                if wanted[node] > 0:
                    free = frame & ~self._occupancy(node)[0] & ~held[node]
                    taken = lowest(free, 1 if self.rule.one_at_a_time else wanted[node])
                    held[node] |= taken
                    wanted[node] -= taken.bit_count()
                    if taken != free:
                        again.append(node)
            order = again

    def _balance(self) -> None:
        queues, held, rule = self.overview.queues, self.held, self.rule
        votes = self.votes = {
            node: rule.vote(queues[node], slots.bit_count(), self._neighbours(node), self._occupancy(node)[1])
            for node, slots in held.items()
        }
        for node in sorted((n for n, u in votes.items() if u > 0), key=lambda n: (-votes[n], n)):
            donors = rule.choose_donors(votes[node], self._neighbours(node), votes, self._occupancy(node)[1])
            for donor, slots in donors.items():
                held[donor] &= ~slots
                held[node] |= slots
                votes[donor] += slots.bit_count()
                votes[node] -= slots.bit_count()
