"""The search on every connected network of up to four nodes: `python -m tests.protocol.exhaustive [NODES]...`."""

import gc
import sys
from concurrent.futures import ProcessPoolExecutor
from time import process_time

import networkx

from tests.protocol.search import Case, Search

DEPTHS = {
    (2, 1): ((7, 4), (6, 4), ()),
    (2, 2): ((8, 3), (6, 3), ()),
    (3, 1): ((6, 3), (5, 3), (6, 4)),
    (3, 2): ((5, 3), (5, 2), ()),
    (4, 1): ((5, 3), (4, 2), (6, 3)),
    (4, 2): ((5, 2), (4, 2), ()),
}
"""By nodes and slots, as steps and events: from nothing, from a holder, and from nothing in a network with no cycle."""


def networks(nodes):
    return [graph for graph in networkx.graph_atlas_g() if len(graph) == nodes and networkx.is_connected(graph)]


def links_of(graph, numbered=lambda node: node):
    return tuple(sorted(tuple(sorted(map(numbered, link))) for link in graph.edges))


def cases(nodes, slots, from_nothing, from_a_holder, in_a_tree=()):
    for graph in networks(nodes):
        # Ids break ties between claims, so each pair of nodes is tried in both orders.
        numberings = sorted({links_of(graph), links_of(graph, lambda node: nodes - 1 - node)})
        symmetries = list(networkx.vf2pp_all_isomorphisms(graph, graph))
        holders = sorted({min(symmetry[node] for symmetry in symmetries) for node in graph})
        depth = in_a_tree if in_a_tree and networkx.is_tree(graph) else from_nothing
        for few, by_release in (False, False), (True, False), (True, True):
            yield from (Case(links, slots, *depth, few, None, by_release) for links in numberings)
            yield from (Case(links_of(graph), slots, *from_a_holder, few, node, by_release) for node in holders)


def search(case):
    """Nothing in a search is garbage before its end, and to look for any would take most of the time."""
    gc.collect()
    gc.disable()
    began = process_time()
    return Search(case).run(), process_time() - began


if __name__ == "__main__":
    sizes = [size for size in DEPTHS if str(size[0]) in sys.argv[1:] or not sys.argv[1:]]
    with ProcessPoolExecutor() as pool:
        for size in sizes:
            runs, seconds = zip(*pool.map(search, cases(*size, *DEPTHS[size])), strict=True)
            words = f"{sum(runs):,} runs in {len(runs)} cases, {sum(seconds):.0f} s of CPU"
            print(f"{size[0]} nodes, {size[1]} slots: no conflict in {words}", flush=True)
