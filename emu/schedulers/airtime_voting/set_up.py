"""The set-up phase: anchors first, and then all free slots, dealt out in stages as home slots.

A node begins a stage only when all within two hops have ended the one before, so none gets far ahead. Each takes the
lowest free slots, which packs them best.
"""

from random import Random
from typing import Any, Final

from emu.plugin import NEIGHBOURS, Messages, lowest, members
from emu.schedulers.airtime_voting.market import Market
from emu.schedulers.airtime_voting.options import AirtimeOptions
from emu.schedulers.airtime_voting.packing import ARBITERS, STAGE
from emu.schedulers.airtime_voting.prices import ANCHOR, IDLE
from emu.schedulers.airtime_voting.turns import Turns

_ANY_PLACE, _BEST_ANCHOR, _HOME = range(3)
_DONE: Final = 127


class SetUp:
    def __init__(self, market: Market, turns: Turns, random: Random, options: AirtimeOptions) -> None:
        self._market = market
        self._turns = turns
        self._random = random
        self._options = options
        self._stage = _ANY_PLACE
        self._heard: dict[int, tuple[int, int]] = {}
        """By neighbour: its stage, and the least of its own and its neighbours'."""
        self._claimed = 0

    @property
    def is_done(self) -> bool:
        return self._stage == _DONE

    def hear(self, sender: int, messages: Messages) -> None:
        self._heard[sender] = messages.get(STAGE, (_DONE, _DONE))

    def stages(self) -> tuple[int, int]:
        neighbours = self._market.reservation.neighbours
        return self._stage, min([self._stage, *(self._heard.get(node, (0, 0))[0] for node in neighbours)])

    def add_to(self, messages: dict[int, Any]) -> None:
        """To every broadcast. So a node that may choose its anchor has heard whether it is anyone's arbiter."""
        stage, least = self.stages()
        if least < _DONE:
            messages[STAGE] = stage, least
        if self._market.uses_lists and least <= _BEST_ANCHOR:
            messages[NEIGHBOURS] = sorted(self._market.reservation.neighbours)
            if least == _BEST_ANCHOR:
                messages[ARBITERS] = self._market.arbiters()

    def act(self, now: int, patience: int) -> None:
        market, reservation, own = self._market, self._market.reservation, self._market.own
        if not own.pending:
            self._settle()
        stage, least = self.stages()
        has_to_wait = False
        for node in sorted(reservation.neighbours):
            theirs, around = self._heard.get(node, (0, 0))
            has_to_wait |= (is_behind := around < stage < _DONE)
            # Whoever polls may be waiting for word from a neighbour here, which was lost.
            holds_up = is_behind or (reservation.polled and theirs == least < stage)
            if holds_up and now - reservation.latest.get(node, 0) > patience:
                reservation.poll(now, node)
        if has_to_wait or own.pending or self.is_done:
            return
        slots = self._choose()
        # A further turn is not waited for.
        self._claimed = slots if stage < _HOME else slots & self._turns.slots
        market.claim(now, ANCHOR if stage < _HOME else IDLE, slots)
        if not slots:
            self._stage = stage + 1 if stage < _HOME else _DONE

    def _settle(self) -> None:
        """A stage ends when all that was asked for has been won."""
        market, own = self._market, self._market.own
        if self._claimed and not self._claimed & ~own.held:
            self._stage += 1
        self._claimed = 0
        if self._stage > _HOME and market.anchor & ~market.anchor_places():
            own.drop(market.anchor)

    def _choose(self) -> int:
        market, turns, held = self._market, self._turns, self._market.own.held
        if self._stage < _HOME and not turns.are_needed:
            return 0
        if self._stage == _BEST_ANCHOR:
            return market.best_anchor() & ~market.anchor
        free = market.free(market.prices())
        if self._stage == _ANY_PLACE:
            # At random, as nodes that cannot take turns yet are slow to find that they want the same.
            # The lowest places are left for the next stage.
            places = list(members(free & turns.slots >> turns.period // 3 << turns.period // 3 or free))
            return 1 << self._random.choice(places) if places else 0
        if self._stage > _HOME and not self._options.home:
            return 0
        slots = lowest(free & turns.slots, 1 + (held & turns.slots).bit_count() // 3)
        if slots and (held & ~turns.slots).bit_count() < self._options.turns:
            # The last, in which an answer to the frame's earlier turns is still in time for its slots.
            slots |= 1 << (free & ~turns.slots).bit_length() >> 1
        return slots
