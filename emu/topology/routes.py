"""Shortest-path routes, worked out only for the destinations and nodes that traffic reaches."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from hashlib import blake2b

from emu.topology.network import rings


class Routes:
    def __init__(self, neighbours: Sequence[Set[int]], seed: int) -> None:
        self._neighbours = neighbours
        self._seed = seed
        self.next_hops: defaultdict[int, dict[int, int]] = defaultdict(dict)
        """By destination, then by node."""

    def open(self, source: int, destination: int) -> Iterator[tuple[int, int]]:
        """Complete any route from a source. Yields each node that needs a new entry, with its next hop."""
        known = self.next_hops[destination]
        if source in known:
            return
        node, found = source, rings(self._neighbours, destination, until=source)
        for ring in reversed(found[:-1]) if source in found[-1] else ():
            if node in known:
                return
            known[node] = self._pick(node, destination, sorted(ring & self._neighbours[node]))
            yield node, known[node]
            node = known[node]

    def _pick(self, node: int, destination: int, equal: Sequence[int]) -> int:
        """Ties are broken at random, by a hash, so that a route does not depend on which were asked before."""
        draw = blake2b(f"{self._seed}/route/{node}/{destination}".encode(), digest_size=8).digest()
        return equal[int.from_bytes(draw, "big") % len(equal)]

    def hops(self, source: int, destination: int) -> int:
        count = 0
        while source != destination:
            source = self.next_hops[destination][source]
            count += 1
        return count
