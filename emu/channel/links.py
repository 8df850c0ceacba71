"""The one truth about links. Faults change it, and the medium, the audit, routes and observers read it."""

from array import array
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import chain, combinations

from emu.topology import Network
from emu.topology.network import within_two_hops


class Links:
    def __init__(self, network: Network) -> None:
        self.in_range = network.neighbours
        """For each node its neighbours in ascending order, whether or not they are up."""
        self.neighbours = [set(others) for others in network.neighbours]
        """Over the links that are up."""
        self.two_hop = [within_two_hops(self.neighbours, node) for node in range(len(network))]
        self.powers = list(network.powers)
        """Under SINR, the milliwatts that arrive, by receiver and then by sender. A link that is down carries none."""
        self._full_powers = network.powers
        self.down_nodes: Counter[int] = Counter()
        """For each node that is down, how many faults keep it so. Likewise `down_links`, with the lower end first."""
        self.down_links: Counter[tuple[int, int]] = Counter()
        self.changes = 0
        """Goes up with each change, so that what was worked out from the links can be known to be stale."""

    def is_up(self, a: int, b: int) -> bool:
        return a not in self.down_nodes and b not in self.down_nodes and (min(a, b), max(a, b)) not in self.down_links

    def switch(self, nodes: Sequence[int], links: Sequence[tuple[int, int]], down: bool) -> set[int]:
        """A fault begins or ends. Returns the nodes whose two hops may have changed."""
        if down:
            self.down_nodes += Counter(nodes)
            self.down_links += Counter(links)
        else:
            self.down_nodes -= Counter(nodes)
            self.down_links -= Counter(links)
        self.changes += 1
        for node in set(chain(*links)) if self.powers else ():
            row = self.powers[node] = array("d", self._full_powers[node])
            for other in self.in_range[node]:
                if (min(node, other), max(node, other)) in self.down_links:
                    row[other] = 0.0
        ends = {*nodes, *chain(*links), *chain(*(self.in_range[node] for node in nodes))}
        affected = set(ends)
        for node in ends:
            others = {other for other in self.in_range[node] if self.is_up(node, other)}
            affected |= others | self.neighbours[node]
            # Replaced and not edited, so that a copy of the list keeps the links as they were.
            self.neighbours[node] = others
        for node in affected:
            self.two_hop[node] = within_two_hops(self.neighbours, node)
        return affected

    def clashes(self, senders: Iterable[int]) -> int:
        """The pairs among these that are within two hops."""
        group, ends = set(senders), 0
        for node in group:
            ends += len(self.two_hop[node] & group)
        return ends // 2

    def link_clashes(self, links: Sequence[tuple[int, int]]) -> int:
        """The pairs among these (sender, receiver) links in which a receiver is, or hears, the other sender."""
        return sum(
            r == t or s == u or t in self.neighbours[r] or s in self.neighbours[u]
            for (s, r), (t, u) in combinations(links, 2)
        )
