"""A picture of a network."""

import warnings
from pathlib import Path

import networkx as nx
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from numpy.typing import NDArray

from emu.errors import InputError
from emu.topology.network import Network, rings
from launcher.reports.canvas import house_style

_MOST_NAMES = 150
_MOST_SPRINGS = 499
"""For more, networkx needs scipy."""
_PIVOTS = 20


def draw_network(network: Network, title: str, path: Path) -> None:
    links = list(network.pairs())
    places = np.array(network.positions)[:, :2] if network.positions else _lay_out(network)
    # A name in a script that the font lacks is drawn as boxes, which needs no warning.
    with house_style(), warnings.catch_warnings(action="ignore", category=UserWarning):
        figure = Figure(figsize=(8, 7), dpi=150, layout="constrained")
        axes = figure.add_subplot()
        lines = LineCollection([places[[a, b]] for a, b in links], linewidths=0.8)
        if network.ratios:
            lines.set(array=[network.worse_ratio(a, b) for a, b in links], cmap="viridis_r", clim=(0, 1))
            figure.colorbar(lines, ax=axes, shrink=0.6, label="Delivery ratio in the worse direction")
        else:
            lines.set_color("0.6")
        axes.add_collection(lines)
        axes.scatter(
            places[:, 0], places[:, 1], s=min(16, 8000 / len(network)), color="tab:red", linewidths=0, zorder=3
        )
        for name, (x, y) in zip(network.names if len(network) <= _MOST_NAMES else (), places, strict=False):
            axes.annotate(name[:24], (x, y), (2, 2), textcoords="offset points", fontsize=6, parse_math=False)
        axes.set_title(f"{title}: {len(network):,} nodes, {network.links:,} links", parse_math=False)
        axes.set_aspect("equal", adjustable="datalim")
        if not network.positions:
            axes.set_axis_off()
        try:
            figure.savefig(path)
        except OSError as error:
            raise InputError(f"--draw {path} cannot be written: {error.strerror}. Choose another file.") from None


def _lay_out(network: Network) -> NDArray[np.float64]:
    """By the main axes of the hop counts from a few far-flung nodes, and with springs if the network is small."""
    hops = np.zeros((_PIVOTS, len(network)))
    for row in range(_PIVOTS):
        pivot = int(hops[:row].min(axis=0).argmax()) if row else 0
        for count, ring in enumerate(rings(network.neighbours, pivot)):
            hops[row, list(ring)] = count
    places: NDArray[np.float64] = np.linalg.svd(hops - hops.mean(axis=1, keepdims=True), full_matrices=False)[2][:2].T
    if len(network) > _MOST_SPRINGS:
        return places
    # Springs cannot part nodes that start in the same place.
    start = places + np.random.default_rng(0).normal(0, 0.005, places.shape)
    settled = nx.spring_layout(nx.Graph(network.pairs()), pos=dict(enumerate(start)), iterations=100, seed=0)
    return np.array([settled[node] for node in range(len(network))])
