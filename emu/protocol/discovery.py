"""Neighbours that are found by listening, and given up after a silence."""

from collections.abc import Mapping
from typing import Any

from emu.protocol.context import Context
from emu.protocol.messages import PACE, Messages
from emu.protocol.patience import LONG_PATIENCE
from emu.randomness import below

_HELLO_SHARE = 4
"""Hellos are to take no more than one part in so many of what the rounds can carry to a node."""


class Discovery:
    """A timeout can drop a neighbour that was only unlucky, so with this on, conflicts are possible.

    Around a node with many neighbours, hellos at the set interval would mostly collide. There they and the timeouts
    are stretched. Not so among moving nodes, where a late hello costs more than a lost one.
    """

    def __init__(self, context: Context, listens_longer: int = 0) -> None:
        assert context.discovery is not None
        self.crowd = 0
        """The most neighbours that this node or any neighbour is known to have had."""
        self._hello_rounds, self._timeout_rounds = context.discovery
        self.is_patient = context.give_up_after > 0 and not context.moves
        """Over weak links, a silent neighbour is most likely still there."""
        self._room = 0 if context.moves else context.capacity * self._hello_rounds
        self._listens_from = context.started + listens_longer
        self._random, self._frame_rounds = context.random, context.rounds
        self._count = 0
        self._stretches: dict[int, int] = {}
        """Of the neighbours whose hellos are stretched."""

    @property
    def spreads(self) -> bool:
        return self._room > 0

    @property
    def stretch(self) -> int:
        return self._stretch_for(self.crowd)

    def _stretch_for(self, crowd: int) -> int:
        return max(1, -(-_HELLO_SHARE * crowd // self._room)) if self._room else 1

    @property
    def listens_until(self) -> int:
        """A neighbour that has not been heard by then would have timed out too."""
        return self._listens_from + self._timeout_rounds * self.stretch

    def hello_rounds(self, node: int | None = None) -> int:
        """Between two hellos of that neighbour, or of this node."""
        return self._hello_rounds * max(self.stretch, self._stretches.get(-1 if node is None else node, 1))

    def hear(self, now: int, sender: int, messages: Messages, neighbours: int) -> bool:
        """This node now has so many `neighbours`. Returns whether it has to tell them of a longer stretch."""
        if not self._room:
            return False
        count, crowd = messages.get(PACE, (0, 0))
        before, was_ready = self.stretch, now >= self.listens_until
        self._stretches[sender] = self._stretch_for(crowd)
        self._count = max(self._count, neighbours)
        self.crowd = max(self.crowd, self._count, count)
        if was_ready:
            self._listens_from = min(self._listens_from, now - self._timeout_rounds * self.stretch)
        return self.stretch > before and self._count == self.crowd

    def next_hello(self, now: int) -> int:
        """In any of a frame's rounds, or nodes that once collided would do so for ever."""
        rounds = self.hello_rounds()
        return now + rounds - below(self._random, min(max(2, self._frame_rounds) * self.stretch, rounds))

    def add_to(self, messages: dict[int, Any]) -> None:
        """To every broadcast."""
        if self.stretch > 1:
            messages[PACE] = self._count, self.crowd

    def silent(self, now: int, latest: Mapping[int, int]) -> list[int]:
        late = [node for node, number in latest.items() if now - number > self._timeout_rounds]
        stretched = self._timeout_rounds / self._hello_rounds * (LONG_PATIENCE if self.is_patient else 1)
        return [node for node in late if now - latest[node] > stretched * self.hello_rounds(node)]
