"""Who is in range of whom."""

from collections.abc import Iterable, Sequence, Set
from itertools import combinations

from emu.topology import Network
from emu.topology.network import within_two_hops


class Links:
    def __init__(self, network: Network) -> None:
        self.neighbours = [set(others) for others in network.neighbours]
        self.two_hop = [within_two_hops(self.neighbours, node) for node in range(len(network))]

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
