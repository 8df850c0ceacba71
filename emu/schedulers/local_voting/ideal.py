"""Local Voting as the paper assumes it: every node knows its neighbourhood at once and for free."""

from collections.abc import Iterable, Mapping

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
        self._holders: set[int] = set()
        """Those of them that have got any. Under load they are few, and only they can be in anyone's way."""
        self._links_changed = False

    def links_changed(self) -> None:
        self._links_changed = True

    def _give_up_clashes(self) -> None:
        self._links_changed = False
        for node in sorted(self.held, reverse=True):
            self.held[node] &= ~self._taken(node)

    def plan(self, frame: int) -> Mapping[int, Schedule]:
        view, before = self.overview, self.held
        # Leaving out the nodes with an empty queue is their release.
        held = self.held = {node: before.get(node, 0) for node in view.backlogged}
        self._holders &= view.backlogged
        if self._links_changed:
            self._give_up_clashes()
        self._take_free_slots()
        self._balance()
        changed = {node: Schedule(view.slots, slots) for node, slots in held.items() if slots != before.get(node, 0)}
        for node in before.keys() - held.keys():
            changed[node] = NO_SLOTS
        return changed

    def _taken(self, node: int) -> int:
        held, taken = self.held, 0
        for other in self._holders & self.overview.two_hop[node]:
            taken |= held[other]
        return taken

    def _survey(self, node: int) -> tuple[list[Neighbour], int]:
        """The neighbours that count in a node's vote, and the slots that none of them can hand over."""
        view, held, queues = self.overview, self.held, self.overview.queues
        counted = view.neighbours[node] & (view.backlogged if self.rule.counts_the_slotless else self._holders)
        if not counted:
            return [], 0
        shared = occupancy([held[other] for other in self._holders & view.two_hop[node]])[1]
        return [(other, queues[other], held[other]) for other in counted], shared

    def _take_free_slots(self) -> None:
        view, held, rule = self.overview, self.held, self.rule
        frame = (1 << view.slots) - 1
        wanted = {
            node: count
            for node, slots in held.items()
            if (count := rule.wanted(view.queues[node], slots.bit_count(), view.slots)) > 0
            and self._taken(node) | slots != frame
        }
        order = sorted(wanted, key=lambda node: (load_order(view.queues[node], held[node].bit_count()), node))
        while order:
            again = []
            for node in order:
                free = frame & ~self._taken(node) & ~held[node]
                if taken := lowest(free, 1 if rule.one_at_a_time else wanted[node]):
                    held[node] |= taken
                    self._holders.add(node)
                    wanted[node] -= taken.bit_count()
                if taken != free and wanted[node]:
                    again.append(node)
            order = again

    def _votes(self, nodes: Iterable[int]) -> dict[int, float]:
        queues, held, vote = self.overview.queues, self.held, self.rule.vote
        return {node: vote(queues[node], held[node].bit_count(), *self._survey(node)) for node in nodes}

    def _balance(self) -> None:
        held, rule, neighbours = self.held, self.rule, self.overview.neighbours
        votes = self._votes(self._holders)
        donors = {node for node, u in votes.items() if rule.spare(u, held[node].bit_count()) > 0}
        if not donors:
            return
        votes.update(self._votes(held.keys() - votes.keys()))
        for _, node in sorted([(-u, node) for node, u in votes.items() if u > 0]):
            if donors.isdisjoint(neighbours[node]):
                continue
            around, shared = self._survey(node)
            for donor, slots in rule.choose_donors(votes[node], around, votes, shared).items():
                held[donor] &= ~slots
                held[node] |= slots
                votes[donor] += slots.bit_count()
                votes[node] -= slots.bit_count()
                self._holders.add(node)
                donors.add(node)
