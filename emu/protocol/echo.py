"""Agreeing on the largest colour of the whole network, with no knowledge of its size.

An echo over a spanning tree. Each part of the network has a root, and any other node's parent is the first
neighbour that it hears of in the tree. A node reports the largest colour below it once it knows who its
children are and all have reported. The root's report is the answer, which floods back.
"""

from collections.abc import Sequence
from typing import TypeAlias

State: TypeAlias = tuple[int, ...]
"""[parent, largest colour below or 0] while the echo runs, and [the answer] after it."""


class Echo:
    def __init__(self, node: int, neighbours: Sequence[int], root: int) -> None:
        self.largest = 0
        """The answer, once it is known."""
        self._node = node
        self._neighbours = neighbours
        self._is_root = node == root
        self._parent = node if self._is_root else None
        self._below = 0
        self._heard: dict[int, State] = {}

    def hear(self, sender: int, state: State) -> None:
        if len(state) == 1:
            (self.largest,) = state
            return
        self._heard[sender] = state
        if self._parent is None:
            self._parent = sender

    def state(self, colour: int) -> State | None:
        """What this node has to say. It takes part once it has its colour."""
        if colour and self._parent is not None and not self.largest and not self._unreported():
            self._below = max([colour, *(below for parent, below in self._heard.values() if parent == self._node)])
            if self._is_root:
                self.largest = self._below
        if self.largest:
            return (self.largest,)
        return (self._parent, self._below) if colour and self._parent is not None else None

    def _unreported(self) -> list[int]:
        waiting = (self._node, 0)
        return [node for node in self._neighbours if self._heard.get(node, waiting) == waiting]

    def waiting_for(self) -> Sequence[int]:
        if self.largest:
            return ()
        if self._parent is None:
            return self._neighbours[:1]
        return (self._parent,) if self._below else self._unreported()

    def has_children(self) -> bool:
        return any(parent == self._node for parent, _ in self._heard.values())

    def has_joined(self) -> bool:
        """Whether the answer is about to rest on this node: it has chosen a parent, or is the root and can answer."""
        return not self.largest and (not self._unreported() if self._is_root else self._parent is not None)


class LayeredEcho:
    """The echo of a repair. A node that restarts may choose its own child as parent, so this one has no tree.

    The root has depth 1, and any other node one more than its shallowest neighbour. A node reports once all
    neighbours of the next depth have. Depths only fall, so they settle whatever a node has forgotten.
    """

    def __init__(self, neighbours: int, is_root: bool) -> None:
        self._neighbours = neighbours
        self._depth = 1 if is_root else 0

    def step(self, colour: int, heard: Sequence[tuple[int, int]]) -> tuple[int, int, int]:
        """From the neighbours' depths and reports: this node's depth, its report and the answer, or 0 for each."""
        depths = [depth + 1 for depth, _ in heard if depth]
        mine = self._depth = min(filter(None, [self._depth, *depths]), default=0)
        reports = [colour, *(below for depth, below in heard if depth > mine)]
        is_placed = mine and len(heard) == self._neighbours and all(0 < depth <= mine + 1 for depth, _ in heard)
        below = max(reports) if is_placed and all(reports) else 0
        return mine, below, below if mine == 1 else 0
