"""How the CPU time of reading a topology grows with its file, for each form."""

import gc
from cProfile import Profile
from math import isqrt
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import process_time

import networkx as nx

from emu import Scenario
from emu.topology.assemble import read_topology
from tests.readers.writers import WRITERS

FORMS = {
    "edge list": "links under source target, commas",
    "edge list with no header": "write_edgelist",
    "workbook": "links under source target, xlsx",
    "matrix": "matrix with names, commas",
    "adjacency list": "write_adjlist",
    "Graphviz": "to_pydot",
    "node-link JSON": "node_link_data",
    "GraphML": "write_graphml",
    "GML": "write_gml",
    **{name: name for name in ("NetJSON collection", "GeoJSON", "K7", "TOSSIM", "OLSR")},
}
NODES = 2000
REPEATS = 5


def seconds(path: Path) -> float:
    topology = Scenario(topology={"kind": "file", "path": str(path)}).topology
    gc.collect()
    started = process_time()
    read_topology(path, topology)
    return process_time() - started


def calls(path: Path) -> int:
    """Unlike a time, this does not depend on the machine, its caches or the garbage collector."""
    (profile := Profile()).runcall(seconds, path)
    return sum(entry.callcount for entry in profile.getstats())


def main() -> None:
    with TemporaryDirectory() as folder:
        for form, writer in FORMS.items():
            paths = Path(folder, "small"), Path(folder, "large")
            for path, nodes in zip(paths, (NODES, 10 * NODES), strict=True):
                graph = nx.circulant_graph(10 * isqrt(nodes) if form == "matrix" else nodes, [1, 7])
                path.write_bytes(WRITERS[writer](nx.relabel_nodes(graph, "n{:05}".format)))
            small, large = map(median, zip(*([seconds(path) for path in paths] for _ in range(REPEATS)), strict=True))
            growth = paths[1].stat().st_size / paths[0].stat().st_size
            print(
                f"{form:<26}x{growth:.1f} the bytes: x{calls(paths[1]) / calls(paths[0]):.1f} the calls, "
                f"{small:.3f} to {large:.3f} s (x{large / small:.1f})",
                flush=True,
            )
