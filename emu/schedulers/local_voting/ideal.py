"""Local Voting as the paper assumes it: every node knows its neighbourhood at once and for free."""

from collections.abc import Mapping, Set

from emu.protocol.arbiter import load_order
from emu.protocol.slots import NO_SLOTS, Schedule, lowest, occupancy
from emu.schedulers.base import IdealScheduler, Overview
from emu.schedulers.local_voting.rules import RULES, Neighbour


class IdealLocalVoting(IdealScheduler):
    def __init__(self, overview: Overview) -> None:
        super().__init__(overview)
        self.rule = RULES[overview.options.rule](overview.options.gamma)
        self.held: dict[int, int] = {}
        """The slots of each node with a backlog."""
        self._near: dict[int, Set[int]] = {}
        """For each of them, the others within two hops. Nodes with no backlog play no part."""
        self._links_changed = False

    def links_changed(self) -> None:
        self._links_changed = True

    def _give_up_clashes(self) -> None:
        self._links_changed = False
        for node in sorted(self.held, reverse=True):
            self.held[node] &= ~occupancy([self.held[other] for other in self._near[node]])[0]

    def plan(self, frame: int) -> Mapping[int, Schedule]:
        view, before = self.overview, self.held
        # Leaving out the nodes with an empty queue is their release.
        held = self.held = {node: before.get(node, 0) for node in view.backlogged}
        self._near = {node: view.two_hop[node] & view.backlogged for node in held}
        if self._links_changed:
            self._give_up_clashes()
        self._take_free_slots()
        self._balance()
        changed = {node: Schedule(view.slots, slots) for node, slots in held.items() if slots != before.get(node, 0)}
        for node in before.keys() - held.keys():
            changed[node] = NO_SLOTS
        return changed

    def _free(self, node: int) -> int:
        held = self.held
        taken = held[node]
        for other in self._near[node]:
            taken |= held[other]
        return (1 << self.overview.slots) - 1 ^ taken

    def _survey(self, node: int) -> tuple[list[Neighbour], int]:
        """A node's neighbours, and the slots that none of them can hand over."""
        held, queues, near = self.held, self.overview.queues, self._near[node]
        neighbours = [(other, queues[other], held[other]) for other in near & self.overview.neighbours[node]]
        return neighbours, occupancy([held[other] for other in near])[1] if neighbours else 0

    def _take_free_slots(self) -> None:
        view, held, rule = self.overview, self.held, self.rule
        wanted = {node: rule.wanted(view.queues[node], slots.bit_count(), view.slots) for node, slots in held.items()}
        order = [node for node, count in wanted.items() if count > 0 and self._free(node)]
        order.sort(key=lambda node: (load_order(view.queues[node], held[node].bit_count()), node))
        while order:
            again = []
            for node in order:
                free = self._free(node)
                taken = lowest(free, 1 if rule.one_at_a_time else wanted[node])
                held[node] |= taken
                wanted[node] -= taken.bit_count()
                if taken != free and wanted[node]:
                    again.append(node)
            order = again

    def _balance(self) -> None:
        queues, held, rule = self.overview.queues, self.held, self.rule
        surveys = {node: self._survey(node) for node in held}
        votes = {node: rule.vote(queues[node], held[node].bit_count(), *survey) for node, survey in surveys.items()}
        traded: set[int] = set()
        for _, node in sorted([(-u, node) for node, u in votes.items() if u > 0]):
            neighbours, shared = surveys[node] if traded.isdisjoint(self._near[node]) else self._survey(node)
            for donor, slots in rule.choose_donors(votes[node], neighbours, votes, shared).items():
                held[donor] &= ~slots
                held[node] |= slots
                votes[donor] += slots.bit_count()
                votes[node] -= slots.bit_count()
                traded.update((node, donor))
