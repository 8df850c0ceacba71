"""Who is in range of whom."""

from collections.abc import Iterable, Mapping, Sequence, Set
from itertools import combinations

from emu.topology import Network
from emu.topology.network import within_two_hops


class Links:
    def __init__(self, network: Network) -> None:
        self.neighbours = [set(others) for others in network.neighbours]
        self.two_hop = [within_two_hops(self.neighbours, node) for node in range(len(network))]

    def change(self, neighbours: Mapping[int, set[int]]) -> set[int]:
        """Give nodes new sets of neighbours. Returns the nodes whose two hops may have changed."""
        affected = set(neighbours)
        for node, others in neighbours.items():
            affected |= others | self.neighbours[node]
            # Replaced and not edited, so that a copy of the list keeps the links as they were.
            self.neighbours[node] = others
        for node in affected:
            self.two_hop[node] = within_two_hops(self.neighbours, node)
        return affected

    def collides(self, receiver: int, senders: Set[int]) -> bool:
        """A receiver that is sending, or hears two senders, gets nothing."""
        return receiver in senders or len(self.neighbours[receiver] & senders) > 1

    def clashes(self, senders: Iterable[int]) -> int:
        """The pairs among these that are within two hops."""
        group = set(senders)
        return sum(len(self.two_hop[node] & group) for node in group) // 2

    def link_clashes(self, links: Sequence[tuple[int, int]]) -> int:
        """The pairs among these (sender, receiver) links in which a receiver is, or hears, the other sender."""
        return sum(
            r == t or s == u or t in self.neighbours[r] or s in self.neighbours[u]
            for (s, r), (t, u) in combinations(links, 2)
        )
