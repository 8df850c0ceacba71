"""Local Voting as the paper assumes it: every node knows its neighbourhood at once and for free."""

from collections.abc import Callable, Iterable, Mapping
from functools import lru_cache, partial
from operator import itemgetter
from typing import TypeAlias

from emu.protocol.slots import NO_SLOTS, Schedule, lowest
from emu.schedulers.base import IdealScheduler, Overview
from emu.schedulers.local_voting.layout import Layout
from emu.schedulers.local_voting.rules import Neighbour, PaperRule, rule_of

Loads: TypeAlias = tuple[Neighbour, ...]
"""Of the nodes with a backlog, as a frame begins."""
Holdings: TypeAlias = tuple[tuple[int, int], ...]
"""The nodes that have slots, each with those."""

_SLOTS = itemgetter(1)
_ENTRIES_KEPT = 30_000
"""In all layouts together, if every node had a backlog."""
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
        # Slots change hands more rarely than queues change.
        self._layouts = lru_cache(_ENTRIES_KEPT // len(overview.two_hop))(partial(Layout, overview.two_hop))

    def links_changed(self) -> None:
        self._links_changed = True
        self._recall.cache_clear()
        self._layouts.cache_clear()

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
        plan = _Plan(self.overview, self.rule, loads, self._layouts)
        if self._links_changed:
            self._links_changed = False
            plan.give_up_clashes()
        plan.take_free_slots()
        plan.balance()
        held, length = plan.held, self.overview.slots
        return held, {node: Schedule(length, held[node]) for node, _, before in loads if held[node] != before}


class _Plan:
    """One frame's slots, while they are being shared out."""

    def __init__(self, view: Overview, rule: PaperRule, loads: Loads, recall: Callable[[Holdings], Layout]) -> None:
        self.held = {node: slots for node, _, slots in loads}
        self._loads = {load[0]: load for load in loads}
        self._view = view
        self._rule = rule
        self._recall = recall
        self._recall_layout()

    def _recall_layout(self) -> None:
        self._layout = self._recall(tuple(filter(_SLOTS, self.held.items())))
        self._is_recalled = True

    def _give(self, node: int, slots: int) -> None:
        if self._is_recalled:
            # Later frames may need that one as it is.
            self._layout, self._is_recalled = Layout(self._view.two_hop, filter(_SLOTS, self.held.items())), False
        self.held[node] = slots
        self._loads[node] = node, self._view.queues[node], slots
        self._layout.give(node, slots)

    def give_up_clashes(self) -> None:
        for node in sorted(self._layout.holders, reverse=True):
            self._give(node, self.held[node] & ~self._layout[node][0])

    def take_free_slots(self) -> None:
        view, held, rule, layout = self._view, self.held, self._rule, self._layout
        frame = (1 << view.slots) - 1
        wanted = {
            node: count
            for node, queue, slots in self._loads.values()
            if layout[node][0] | slots != frame and (count := rule.wanted(queue, slots.bit_count(), view.slots)) > 0
        }
        order = sorted(wanted, key=lambda node: (rule.order(view.queues[node], held[node].bit_count()), node))
        while order:
            again = []
            for node in order:
                free = frame & ~self._layout[node][0] & ~held[node]
                if taken := lowest(free, 1 if rule.one_at_a_time else wanted[node]):
                    self._give(node, held[node] | taken)
                    wanted[node] -= taken.bit_count()
                if taken != free and wanted[node]:
                    again.append(node)
            order = again

    def _votes(self, nodes: Iterable[int]) -> dict[int, float]:
        rule, load_of, neighbours, layout = self._rule, self._loads.__getitem__, self._view.neighbours, self._layout
        busy, votes = self._view.backlogged, {}
        for node in nodes:
            _, queue, slots = load_of(node)
            votes[node] = rule.vote(queue, slots.bit_count(), map(load_of, neighbours[node] & busy), layout[node][1])
        return votes

    def balance(self) -> None:
        if not self._is_recalled:
            self._recall_layout()
        held, rule, neighbours = self.held, self._rule, self._view.neighbours
        votes = self._votes(self._layout.holders)
        donors = {node for node, u in votes.items() if rule.spare(u, held[node].bit_count()) > 0}
        if not donors:
            return
        votes.update(self._votes(held.keys() - votes.keys()))
        for _, node in sorted([(-u, node) for node, u in votes.items() if u > 0]):
            if donors.isdisjoint(neighbours[node]):
                continue
            around = list(map(self._loads.__getitem__, self._layout.holders & neighbours[node]))
            for donor, slots in rule.choose_donors(votes[node], around, votes, self._layout[node][1]).items():
                self._give(donor, held[donor] & ~slots)
                self._give(node, held[node] | slots)
                votes[donor] += slots.bit_count()
                votes[node] -= slots.bit_count()
                donors.add(node)
