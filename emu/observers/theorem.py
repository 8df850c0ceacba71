"""Holds an averaged exchange graph against the paper's Theorem 1."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from math import isclose
from typing import Any, TypeAlias

import networkx as nx
import numpy as np

from emu.observers import consensus_formulas as paper

MAX_BLOCK = 1000
"""The most nodes in one dense eigenproblem, whose time grows with the cube of that."""
_TOLERANCE = 1e-6

Graph: TypeAlias = "nx.DiGraph[int]"
"""Edges run from a donor to the node that can take its slots."""


@dataclass
class _Figures:
    d_max: float | None = None
    gamma_bound: float | None = None
    gamma_under_bound: bool | None = None
    lambda2_real: float | None = None
    lambda2_imag: float | None = None
    rho: float | None = None
    rho_printed: float | None = None
    spectrum_omitted: str | None = None


def analyse(nodes: Iterable[int], b: Mapping[tuple[int, int], float], gamma: float | None) -> dict[str, Any]:
    """`b` holds the average weights by (node, donor). `gamma` is None if the run did not use the paper's protocol."""
    graph: Graph = nx.DiGraph()
    graph.add_nodes_from(sorted(nodes))
    graph.add_weighted_edges_from((donor, node, weight) for (node, donor), weight in sorted(b.items()))
    blocks = nx.condensation(graph)
    roots = {min(blocks.nodes[block]["members"]) for block, degree in blocks.in_degree if not degree}
    parts = list(nx.weakly_connected_components(graph))
    largest = max((part for part in parts if len(part) > 1 and len(part & roots) == 1), key=len, default=set())
    part = _figures(graph.subgraph(largest).copy(), roots, gamma) if largest else _Figures()
    has_tree = len(roots) == 1 if b else None
    whole = part if has_tree else _Figures(d_max=_d_max(graph) if b else None)
    return {
        "verdict": _verdict(has_tree, len(parts), len(roots), whole.gamma_under_bound),
        "gamma": gamma,
        "nodes": len(graph),
        "edges": len(b),
        "parts": len(parts),
        "roots": len(roots),
        "spanning_tree": bool(has_tree),
        **asdict(whole),
        "part_nodes": len(largest),
        **{f"part_{key}": value for key, value in asdict(part).items()},
    }


def _verdict(has_tree: bool | None, parts: int, roots: int, under_bound: bool | None) -> str:
    if has_tree is None:
        return "Theorem 1 does not apply: no two nodes could exchange a slot"
    if not has_tree:
        pieces = f"{parts} parts" if parts > 1 else "1 part"
        return f"Theorem 1 does not apply: no spanning tree ({pieces}, {roots} roots)"
    if under_bound is None:
        return "Theorem 1 does not apply: the scheduler does not vote by the paper's rule"
    if not under_bound:
        return "Theorem 1 does not apply: gamma is not under its bound"
    return "a spanning tree, and gamma under Theorem 1's bound (A1 is not tested)"


def _d_max(graph: Graph) -> float:
    return float(max(degree for _, degree in graph.in_degree(weight="weight")))


def _figures(graph: Graph, roots: set[int], gamma: float | None) -> _Figures:
    """Of a graph that has a spanning tree."""
    d_max = _d_max(graph)
    bound = paper.gamma_bound(d_max)
    figures = _Figures(d_max, bound, None if gamma is None else gamma < bound)
    blocks = [sorted(block) for block in nx.strongly_connected_components(graph)]
    if (size := max(map(len, blocks))) > MAX_BLOCK:
        figures.spectrum_omitted = f"{size} strongly connected nodes, over the limit of {MAX_BLOCK}"
        return figures
    # A far from symmetric matrix can lose every digit of its eigenvalues to rounding. Its mirror image has the same
    # eigenvalues but other rounding errors, so the two disagree when that happens.
    values, again = (_nonzero_eigenvalues(graph, blocks, roots, mirrored) for mirrored in (False, True))
    lambda2 = paper.second_eigenvalue(values)
    reliable = abs(lambda2 - paper.second_eigenvalue(again)) <= _TOLERANCE * abs(lambda2)
    rho = None
    if gamma is not None:
        rho = paper.rho(values, gamma)
        reliable &= isclose(1 - rho, 1 - paper.rho(again, gamma), rel_tol=_TOLERANCE, abs_tol=1e-14)
    if reliable:
        figures.lambda2_real, figures.lambda2_imag = lambda2.real, lambda2.imag
        figures.rho, figures.rho_printed = rho, paper.printed_rho(lambda2)
    else:
        figures.spectrum_omitted = "the eigenvalues are too sensitive to rounding"
    return figures


def _nonzero_eigenvalues(graph: Graph, blocks: list[list[int]], roots: set[int], mirrored: bool) -> list[complex]:
    """The Laplacian is block triangular, so its eigenvalues are those of its strongly connected blocks."""
    found: list[complex] = []
    for block in blocks:
        index = {node: row for row, node in enumerate(block)}
        laplacian = np.zeros((len(block), len(block)))
        for node, row in index.items():
            for donor, edge in graph.pred[node].items():
                laplacian[row, row] += edge["weight"]
                if donor in index:
                    laplacian[row, index[donor]] = -edge["weight"]
        values = sorted(map(complex, np.linalg.eigvals(laplacian.T if mirrored else laplacian)), key=abs)
        found += values[1:] if block[0] in roots else values
    return found
