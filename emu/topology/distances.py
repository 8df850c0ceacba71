"""The distances to one destination, searched only as far out as the nodes that need them."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from heapq import heappop, heappush
from math import inf
from typing import TypeAlias

from emu.topology.network import spread

HOP_BITS = 17
"""A weight is a hop's cost above this many bits, and 1 in them. A distance so ends in the number of its hops."""

Weights: TypeAlias = Sequence[Mapping[int, float]]
"""By sender and then by receiver. It is `inf` for a link's useless direction."""


def weight_of(cost: int | None) -> float:
    return inf if cost is None else cost << HOP_BITS | 1


def hops_in(distance: float) -> int:
    return int(distance) & (1 << HOP_BITS) - 1


def distances_to(destination: int, weights: Weights, wanted: Collection[int], by_hops: bool) -> dict[int, float]:
    """If a node that is `wanted` is left out, it has no route, and all nodes that have one are there."""
    found: dict[int, float] = {}
    missing = set(wanted)
    for distance, nodes in _by_hops(destination, weights) if by_hops else _by_weight(destination, weights, found):
        found.update(dict.fromkeys(nodes, distance))
        missing -= nodes
        if not missing:
            break
    return found


def _by_hops(destination: int, weights: Weights) -> Iterator[tuple[float, set[int]]]:
    return ((hops * weight_of(1), ring) for hops, ring in enumerate(spread(weights, destination)))


def _by_weight(destination: int, weights: Weights, found: Mapping[int, float]) -> Iterator[tuple[float, set[int]]]:
    """Dijkstra's search. The caller enters each node in `found`."""
    offers: list[tuple[float, int]] = [(0, destination)]
    while offers:
        distance, node = heappop(offers)
        if node not in found:
            yield distance, {node}
            for other in weights[node]:
                if other not in found and (weight := weights[other][node]) < inf:
                    heappush(offers, (distance + weight, other))
