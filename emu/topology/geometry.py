"""Which positions are in range of each other."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product
from math import dist, floor

from emu.errors import InputError
from emu.topology.network import Point, adjacency, rings

MAX_LINKS = 2_000_000

_BOUNDARY = 1 + 1e-9
"""The boundary is in range, also where decimal coordinates have no exact binary form."""


def neighbours_in_range(positions: Sequence[Point], radio_range: float) -> list[tuple[int, ...]]:
    return adjacency(len(positions), _links(positions, radio_range * _BOUNDARY))


def _links(positions: Sequence[Point], reach: float) -> Iterator[tuple[int, int]]:
    """Compares only nodes in touching cells, so the cost follows the links and not the pairs."""
    cells: defaultdict[tuple[int, ...], list[int]] = defaultdict(list)
    steps = list(product((-1, 0, 1), repeat=len(positions[0])))
    links = 0
    for node, point in enumerate(positions):
        cell = tuple(floor(axis / reach) for axis in point)
        for step in steps:
            for other in cells.get(tuple(map(sum, zip(cell, step, strict=True))), ()):
                if dist(point, positions[other]) <= reach:
                    links += 1
                    yield node, other
        if links > MAX_LINKS:
            raise InputError(
                f"topology.range = {reach:.6g} gives more than the limit of {MAX_LINKS:,} links. "
                "Use a shorter range or fewer nodes."
            )
        cells[cell].append(node)


def is_connected(neighbours: Sequence[tuple[int, ...]]) -> bool:
    return sum(map(len, rings(neighbours, 0))) == len(neighbours)


def connecting_range(positions: Sequence[Point], too_short: float) -> float:
    """A range, of three digits, at which these positions are connected."""
    radio_range = too_short
    while not is_connected(neighbours_in_range(positions, radio_range)):
        radio_range = float(f"{radio_range * 1.1:.3g}")
    return radio_range
