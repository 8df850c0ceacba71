"""Routes as the paper's simulator finds them: every node runs a Dijkstra search of its own.

A node's predecessor is the first to reach it. The relay that leaves the heap first therefore takes all that lies
behind it, and routes share more relays than if ties were broken at random.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import heappop, heappush


@dataclass(order=True, slots=True)
class _Reached:
    """Compared by distance alone, which leaves ties to the heap."""

    distance: int
    node: int = field(compare=False)


def first_hops(source: int, hops_from: Callable[[int], Iterable[tuple[int, int]]]) -> dict[int, int]:
    """The source's next hop to each node that it can reach. `hops_from` gives a node's receivers, with their costs."""
    distances, found, heap = {source: 0}, dict[int, int](), [_Reached(0, source)]
    while heap:
        nearest = heappop(heap)
        if nearest.distance > distances[nearest.node]:
            continue
        for node, cost in hops_from(nearest.node):
            if node not in distances or nearest.distance + cost < distances[node]:
                distances[node] = nearest.distance + cost
                found[node] = found.get(nearest.node, node)
                heappush(heap, _Reached(distances[node], node))
    return found
