"""Generated networks: random on a line or in a square, or a grid."""

from collections.abc import Iterator
from math import isqrt

import numpy as np

from emu.errors import InputError
from emu.limits import MAX_DRAWS
from emu.randomness import stream
from emu.scenario.tables import Topology
from emu.topology.geometry import connecting_range, is_connected, neighbours_in_range
from emu.topology.network import Network, Point

_MAX_PLACED = 200_000
"""Large networks get fewer draws, so that a refusal still comes quickly."""


def generate(topology: Topology, seed: int) -> Network:
    """The first connected placement."""
    degrees = []
    for positions in _placements(topology, seed):
        neighbours = neighbours_in_range(positions, topology.range)
        if is_connected(neighbours):
            return Network(
                [str(node) for node in range(topology.nodes)], neighbours, positions, radio_range=topology.range
            )
        degrees.append(sum(map(len, neighbours)) / topology.nodes)
    tries = "" if topology.kind == "grid" else f" in any of {len(degrees)} draws"
    enough = connecting_range(next(_placements(topology, seed)), topology.range)
    raise InputError(
        f"topology.range = {topology.range:g} did not connect {topology.nodes} nodes in a {topology.kind} "
        f"of size {topology.size:g}{tries}: a node has {np.mean(degrees):.1f} neighbours on average. "
        + (f"topology.range = {enough:g} would work, or use a smaller topology.size." if enough else "Use fewer nodes.")
    )


def _placements(topology: Topology, seed: int) -> Iterator[list[Point]]:
    if topology.kind == "grid":
        side = isqrt(topology.nodes - 1) + 1
        spacing = topology.size / side
        yield [(node % side * spacing, node // side * spacing) for node in range(topology.nodes)]
        return
    generator = np.random.default_rng(stream(seed, "placement").getrandbits(128))
    axes = 1 if topology.kind == "line" else 2
    for _ in range(max(3, min(MAX_DRAWS, _MAX_PLACED // topology.nodes))):
        yield list(map(tuple, (generator.random((topology.nodes, axes)) * topology.size).tolist()))
