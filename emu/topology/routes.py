"""Shortest-path routes, worked out only for the destinations and nodes that traffic reaches."""

from collections import defaultdict
from collections.abc import Iterator, Sequence, Set
from hashlib import blake2b

from emu.topology.network import spread

_SEARCHES_KEPT = 8
"""So that many sources with a few sinks do not each search the network afresh."""


class Routes:
    def __init__(self, neighbours: Sequence[Set[int]], seed: int) -> None:
        self._neighbours = neighbours
        self._seed = seed
        self.next_hops: defaultdict[int, dict[int, int]] = defaultdict(dict)
        """By destination, then by node."""
        self._searches: dict[int, tuple[dict[int, int], Iterator[tuple[int, set[int]]]]] = {}

    def open(self, source: int, destination: int) -> Iterator[tuple[int, int]]:
        """Complete any route from a source. Yields each node that needs a new entry, with its next hop."""
        known = self.next_hops[destination]
        if source in known:
            return
        node, hops = source, self._hops_to(destination, source)
        while hops.get(node) and node not in known:
            nearer = sorted(other for other in self._neighbours[node] if hops.get(other) == hops[node] - 1)
            known[node] = self._pick(node, destination, nearer)
            yield node, known[node]
            node = known[node]

    def _hops_to(self, destination: int, source: int) -> dict[int, int]:
        """For all nodes as far out as the source."""
        search = self._searches.pop(destination, None) or ({}, enumerate(spread(self._neighbours, destination)))
        self._searches[destination] = hops, rings = search
        if len(self._searches) > _SEARCHES_KEPT:
            del self._searches[next(iter(self._searches))]
        while source not in hops and (ring := next(rings, None)):
            hops.update(dict.fromkeys(ring[1], ring[0]))
        return hops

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
