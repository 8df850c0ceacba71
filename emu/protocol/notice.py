"""Making sure that every neighbour has heard a node's latest view of a repair."""

from collections.abc import Sequence
from typing import Any

from emu.protocol.messages import REPAIR_ACK, REPAIR_ASK, Messages

_QUICK_REPEATS = 32
"""A neighbour that is silent for this many round trips is more likely down than unlucky."""
_SLOW_WAIT = 16
"""Round trips between the repeats after those."""


class Notice:
    """Asks until each neighbour has acknowledged a broadcast sent since the view last changed.

    Broadcasts are named by their rounds, which a restart does not reset as it would a counter.
    """

    def __init__(self, node: int, neighbours: Sequence[int]) -> None:
        self.unaware = set(neighbours)
        self._node = node
        self._neighbours = neighbours
        self._changed_in = self._ask_at = self._repeats = 0
        self._to_acknowledge: dict[int, int] = {}

    def renew(self, now: int) -> None:
        self.unaware = set(self._neighbours)
        self._changed_in = self._ask_at = now
        self._repeats = 0

    def hear(self, now: int, sender: int, number: int, messages: Messages) -> None:
        if REPAIR_ASK in messages and self._node in (messages[REPAIR_ASK] or (self._node,)):
            self._to_acknowledge[sender] = number
        if any(node == self._node and number - age >= self._changed_in for node, age in messages.get(REPAIR_ACK, ())):
            self.unaware.discard(sender)
        elif sender in self.unaware and self._repeats > _QUICK_REPEATS:
            # It is back.
            self._ask_at, self._repeats = now, 0

    def speak(self, now: int, round_trip: int, messages: dict[int, Any]) -> None:
        """Add what is due. The view must go with it."""
        if self.unaware and self._ask_at <= now:
            self._repeats += 1
            self._ask_at = now + round_trip * (_SLOW_WAIT if self._repeats > _QUICK_REPEATS else 1)
            messages[REPAIR_ASK] = tuple(sorted(self.unaware)) if len(self.unaware) < len(self._neighbours) else ()
        if self._to_acknowledge:
            messages[REPAIR_ACK] = tuple((node, now - number) for node, number in self._to_acknowledge.items())
            self._to_acknowledge.clear()

    def timer(self) -> int | None:
        return self._ask_at if self.unaware else None
