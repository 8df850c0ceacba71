"""Which slots are held around each node, under ideal control."""

from collections.abc import Iterable, Sequence, Set

from emu.protocol.slots import occupancy


class Layout(dict[int, tuple[int, int]]):
    """By node, the slots that others hold within two hops, and those of them that no neighbour can hand over.

    Each is worked out when it is first asked for.
    """

    def __init__(self, two_hop: Sequence[Set[int]], held: Iterable[tuple[int, int]]) -> None:
        self._two_hop = two_hop
        self._held = dict(held)
        self.holders = set(self._held)
        """Under load they are few, and only they can be in anyone's way."""

    def __missing__(self, node: int) -> tuple[int, int]:
        found = self[node] = occupancy(map(self._held.__getitem__, self.holders & self._two_hop[node]))
        return found

    def give(self, node: int, slots: int) -> None:
        self._held[node] = slots
        self.holders.add(node)
        self.clear()
