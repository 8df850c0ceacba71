"""Local Voting as the paper assumes it: every node knows its neighbourhood at once and for free."""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import TypeAlias

from emu.protocol.slots import NO_SLOTS, Schedule, lowest, occupancy
from emu.schedulers.base import IdealScheduler, Overview
from emu.schedulers.local_voting.rules import Neighbour, PaperRule, rule_of

Loads: TypeAlias = tuple[Neighbour, ...]
"""Of the nodes with a backlog, as a frame begins."""

_PLANS_KEPT = 256
_MOST_LOADS_KEPT = 30
"""More loads than this hardly ever come again."""


class IdealLocalVoting(IdealScheduler):
    def __init__(self, overview: Overview) -> None:
        super().__init__(overview)
        self.rule = rule_of(overview.options)
        self.held: Mapping[int, int] = {}
        """The slots of each node with a backlog."""
        self._links_changed = False
        # Steady flows leave the same loads frame after frame, and the same loads get the same plan.
        self._recall = lru_cache(_PLANS_KEPT)(self._decide)

    def links_changed(self) -> None:
        self._links_changed = True
        self._recall.cache_clear()

    def plan(self, frame: int) -> Mapping[int, Schedule]:
        view, before = self.overview, self.held
        # Leaving out the nodes with an empty queue is their release.
        loads = tuple([(node, view.queues[node], before.get(node, 0)) for node in view.backlogged])
        decide = self._decide if self._links_changed or len(loads) > _MOST_LOADS_KEPT else self._recall
        self.held, changed = decide(loads)
        if released := before.keys() - view.backlogged:
            return changed | dict.fromkeys(released, NO_SLOTS)
        return changed

    def _decide(self, loads: Loads) -> tuple[Mapping[int, int], dict[int, Schedule]]:
        """The slots of all these nodes, and the schedules that thereby change."""
        plan = _Plan(self.overview, self.rule, loads)
        if self._links_changed:
            self._links_changed = False
            plan.give_up_clashes()
        plan.take_free_slots()
        plan.balance()
        held, length = plan.held, self.overview.slots
        return held, {node: Schedule(length, held[node]) for node, _, before in loads if held[node] != before}


class _Plan:
    """One frame's slots, while they are being shared out."""

    def __init__(self, view: Overview, rule: PaperRule, loads: Loads) -> None:
        self.held = {node: slots for node, _, slots in loads}
        self._loads = {load[0]: load for load in loads}
        self._holders = {node for node, _, slots in loads if slots}
        """Those that have got any slots. Under load they are few, and only they can be in anyone's way."""
        self._view = view
        self._rule = rule

    def _give(self, node: int, slots: int) -> None:
        self.held[node] = slots
        self._loads[node] = node, self._view.queues[node], slots
        self._holders.add(node)

    def _taken(self, node: int) -> int:
        held, taken = self.held, 0
        for other in self._holders & self._view.two_hop[node]:
            taken |= held[other]
        return taken

    def _shared(self, node: int) -> int:
        """The slots that no neighbour can hand over."""
        return occupancy(map(self.held.__getitem__, self._holders & self._view.two_hop[node]))[1]

    def give_up_clashes(self) -> None:
        for node in sorted(self._holders, reverse=True):
            self._give(node, self.held[node] & ~self._taken(node))

    def take_free_slots(self) -> None:
        view, held, rule = self._view, self.held, self._rule
        frame = (1 << view.slots) - 1
        wanted = {
            node: count
            for node, queue, slots in self._loads.values()
            if (count := rule.wanted(queue, slots.bit_count(), view.slots)) > 0 and self._taken(node) | slots != frame
        }
        order = sorted(wanted, key=lambda node: (rule.order(view.queues[node], held[node].bit_count()), node))
        while order:
            again = []
            for node in order:
                free = frame & ~self._taken(node) & ~held[node]
                if taken := lowest(free, 1 if rule.one_at_a_time else wanted[node]):
                    self._give(node, held[node] | taken)
                    wanted[node] -= taken.bit_count()
                if taken != free and wanted[node]:
                    again.append(node)
            order = again

    def _votes(self, nodes: Iterable[int]) -> dict[int, float]:
        rule, load_of, neighbours, votes = self._rule, self._loads.__getitem__, self._view.neighbours, {}
        counted = self._view.backlogged if rule.counts_the_slotless else self._holders
        minds_shared = not rule.counts_the_slotless and occupancy(self.held.values())[1]
        for node in nodes:
            _, queue, slots = self._loads[node]
            around = list(map(load_of, neighbours[node] & counted))
            shared = self._shared(node) if around and minds_shared else 0
            votes[node] = rule.vote(queue, slots.bit_count(), around, shared)
        return votes

    def balance(self) -> None:
        held, rule, neighbours = self.held, self._rule, self._view.neighbours
        votes = self._votes(self._holders)
        donors = {node for node, u in votes.items() if rule.spare(u, held[node].bit_count()) > 0}
        if not donors:
            return
        votes.update(self._votes(held.keys() - votes.keys()))
        for _, node in sorted([(-u, node) for node, u in votes.items() if u > 0]):
            if donors.isdisjoint(neighbours[node]):
                continue
            around = list(map(self._loads.__getitem__, self._holders & neighbours[node]))
            for donor, slots in rule.choose_donors(votes[node], around, votes, self._shared(node)).items():
                self._give(donor, held[donor] & ~slots)
                self._give(node, held[node] | slots)
                votes[donor] += slots.bit_count()
                votes[node] -= slots.bit_count()
                donors.add(node)
