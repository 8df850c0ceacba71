"""Starvation that has ended by the end of a run leaves no packet to show for it, so it is timed as it goes."""

from collections.abc import Iterable


class Waits:
    """A wait is a stretch of slots in which a node has a backlog and gets no packet through."""

    def __init__(self, nodes: int, warmup: int) -> None:
        self.since = [0] * nodes
        """For a node with a backlog, the first slot of its present wait."""
        self._warmup = warmup
        self._longest = -1

    def end(self, node: int, slot: int) -> None:
        """The node got a packet through in this slot, or lost its last one before it."""
        if slot - self.since[node] > self._longest and slot >= self._warmup:
            self._longest = slot - self.since[node]
        self.since[node] = slot + 1

    def longest(self, backlogged: Iterable[int], slots: int) -> int | None:
        """With the waits that are still going on after that many slots."""
        for node in backlogged:
            self.end(node, max(slots, self.since[node]))
        return None if self._longest < 0 else self._longest
