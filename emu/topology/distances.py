"""The distances of all nodes to one destination, mended as links change (Ramalingam and Reps, 1996).

A change costs only the nodes whose distance it changes, where a new search would cost the whole network.
"""

from collections.abc import Iterable, Mapping, Sequence
from heapq import heapify, heappop, heappush
from math import inf
from typing import TypeAlias

Weights: TypeAlias = Sequence[Mapping[int, float]]
"""By sender and then by receiver, a whole number above 0 for each hop. It is `inf` for a link's useless direction."""


class Distances(dict[int, float]):
    """Nodes with no route are left out."""

    def __init__(self, destination: int, weights: Weights) -> None:
        self._weights = weights
        self._spread([(0, destination)], set())

    def nearer(self, node: int) -> list[int]:
        """The neighbours that begin a shortest path."""
        mine, known = self[node], self.get
        return [other for other, weight in self._weights[node].items() if known(other, inf) + weight == mine]

    def mend(self, hops: Iterable[tuple[int, int, float, float]]) -> set[int]:
        """After these senders' hops to these receivers went from the one weight to the other.

        Returns the nodes whose distance may have changed, or that have lost one of their shortest paths.
        """
        doubted, offers, known = [], [], self.get
        for sender, receiver, before, now in hops:
            if (beyond := known(receiver)) is not None:
                if now > before and beyond + before == known(sender):
                    doubted.append((self[sender], sender))
                elif beyond + now < known(sender, inf):
                    offers.append((sender, receiver))
        touched: set[int] = set()
        if doubted or offers:
            offers += [(node, other) for node in self._cut_off(doubted, touched) for other in self._weights[node]]
            self._spread([(self[b] + self._weights[a][b], a) for a, b in offers if b in self], touched)
        return touched

    def _cut_off(self, doubted: list[tuple[float, int]], touched: set[int]) -> list[int]:
        """Forget, the nearest first, each node that no neighbour bears out any longer. Returns those."""
        heapify(doubted)
        weights, known, lost = self._weights, self.get, []
        while doubted:
            distance, node = heappop(doubted)
            if node not in touched:
                touched.add(node)
                if not self.nearer(node):
                    del self[node]
                    lost.append(node)
                    for other in weights[node]:
                        if distance + weights[other][node] <= known(other, -1):
                            heappush(doubted, (self[other], other))
        return lost

    def _spread(self, offers: list[tuple[float, int]], touched: set[int]) -> None:
        """Dijkstra's search, from the nodes that are offered a shorter distance."""
        heapify(offers)
        weights, known = self._weights, self.get
        while offers:
            distance, node = heappop(offers)
            if distance < known(node, inf):
                self[node] = distance
                touched.add(node)
                for other in weights[node]:
                    if (through := distance + weights[other][node]) < known(other, inf):
                        heappush(offers, (through, other))
