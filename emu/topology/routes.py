"""Shortest-path routes, worked out only for the destinations and nodes that traffic reaches."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence, Set
from functools import lru_cache
from hashlib import blake2b
from typing import Any, TypeAlias

from emu.topology.first_hops import first_hops
from emu.topology.network import spread

Cost: TypeAlias = Callable[[int, int], int | None]
"""Of the hop from a sender to a receiver, or None if it cannot be made."""

_SEARCHES_KEPT = 8
"""So that many sources with a few sinks do not each search the network afresh."""
_FIRST_HOPS_KEPT = 1_000_000


def break_tie(seed: int, node: int, destination: int, equal: Sequence[int]) -> int:
    """At random, by a hash, so that a route does not depend on which were asked before."""
    draw = blake2b(f"{seed}/route/{node}/{destination}".encode(), digest_size=8).digest()
    return equal[int.from_bytes(draw, "big") % len(equal)]


class Routes:
    def __init__(self, neighbours: Sequence[Set[int]], seed: int, cost: Cost | None = None) -> None:
        """With no `cost`, every hop counts as 1."""
        self._neighbours = neighbours
        self._seed = seed
        self._cost = cost
        if cost:
            import networkx

            self._backwards: networkx.DiGraph[int] = networkx.DiGraph()
            self._backwards.add_nodes_from(range(len(neighbours)))
            hops = ((b, a, cost(a, b)) for a, others in enumerate(neighbours) for b in others)
            self._backwards.add_weighted_edges_from((b, a, price) for b, a, price in hops if price is not None)
        self.next_hops: defaultdict[int, dict[int, int]] = defaultdict(dict)
        """By destination, then by node."""
        self._searches: dict[int, tuple[dict[int, int], Iterator[tuple[int, set[int]]]]] = {}

    def open(self, source: int, destination: int) -> Iterator[tuple[int, int]]:
        """Complete any route from a source. Yields each node that needs a new entry, with its next hop."""
        known = self.next_hops[destination]
        if source in known:
            return
        node, distances = source, self._distances_to(destination, source)
        while distances.get(node) and node not in known:
            known[node] = self._pick(node, destination, distances)
            yield node, known[node]
            node = known[node]

    def _nearer(self, node: int, distances: dict[int, int]) -> list[int]:
        """The neighbours that begin a shortest path."""
        cost, others = self._cost, filter(distances.__contains__, self._neighbours[node])
        return sorted(
            other for other in others if distances[node] - distances[other] == (cost(node, other) if cost else 1)
        )

    def _search(self, destination: int) -> tuple[dict[int, int], Iterator[tuple[int, set[int]]]]:
        """The distances that are known, and the rings of nodes that are still to come."""
        if not self._cost:
            return {}, enumerate(spread(self._neighbours, destination))
        import networkx

        distances: Any = networkx.single_source_dijkstra_path_length(self._backwards, destination)
        return distances, iter(())

    def _distances_to(self, destination: int, source: int) -> dict[int, int]:
        """For all nodes as far out as the source."""
        search = self._searches.pop(destination, None) or self._search(destination)
        self._searches[destination] = hops, rings = search
        if len(self._searches) > _SEARCHES_KEPT:
            del self._searches[next(iter(self._searches))]
        while source not in hops and (ring := next(rings, None)):
            hops.update(dict.fromkeys(ring[1], ring[0]))
        return hops

    def _pick(self, node: int, destination: int, distances: dict[int, int]) -> int:
        return break_tie(self._seed, node, destination, self._nearer(node, distances))

    def hops(self, source: int, destination: int) -> int:
        count = 0
        while source != destination:
            source = self.next_hops[destination][source]
            count += 1
        return count


class SimulatorRoutes(Routes):
    """Ties are broken by each node's own search."""

    def __init__(self, neighbours: Sequence[Set[int]], seed: int, cost: Cost | None = None) -> None:
        super().__init__(neighbours, seed, cost)
        hops = [
            [(other, price) for other in sorted(others) if (price := cost(node, other) if cost else 1) is not None]
            for node, others in enumerate(neighbours)
        ]
        kept = _FIRST_HOPS_KEPT // len(neighbours)
        self._first_hops = lru_cache(kept)(lambda node: first_hops(node, hops.__getitem__))

    def _pick(self, node: int, destination: int, distances: dict[int, int]) -> int:
        return self._first_hops(node)[destination]
