"""Networks from files: a table of positions, or node-link JSON."""

import json
from math import isfinite
from pathlib import Path

import networkx as nx

from emu.errors import InputError
from emu.scenario.checks import refuse_changed
from emu.scenario.tables import Topology
from emu.text import read_text
from emu.topology.geometry import connecting_range, is_connected, neighbours_in_range
from emu.topology.network import Network, Point, adjacency


def read_network(path: Path, topology: Topology) -> Network:
    text = read_text(path)
    if text.lstrip().startswith("{"):
        refuse_changed("topology", topology, ["range"], f"as {path.name} lists its links")
        return _node_link(path, text)
    return _positions(path, text, topology.range)


def _positions(path: Path, text: str, radio_range: float) -> Network:
    rows = [(n, line.replace(",", " ").split()) for n, line in enumerate(text.splitlines(), 1) if line.strip()]
    placed: dict[str, Point] = {}
    for number, (name, *axes) in rows:
        try:
            point = tuple(map(float, axes))
        except ValueError:
            if number == rows[0][0]:
                continue
            point = ()
        if len(point) not in (2, 3) or len(axes) != len(rows[0][1]) - 1 or not all(map(isfinite, point)):
            raise InputError(f'{path}, line {number}: "{name} {" ".join(axes)}" is not `name x y [z]`. Correct it.')
        if name in placed:
            raise InputError(f'{path}, line {number}: "{name}" has a position already. Remove one of the two.')
        placed[name] = point
    if len(placed) < 2:
        raise InputError(f"{path} has fewer than two nodes. Give one `name x y` per line.")
    positions = list(placed.values())
    neighbours = neighbours_in_range(positions, radio_range)
    if not is_connected(neighbours):
        raise InputError(
            f"topology.range = {radio_range:g} does not connect the nodes of {path}. "
            f"topology.range = {connecting_range(positions, radio_range):g} would work."
        )
    return Network(list(placed), neighbours, positions, radio_range=radio_range)


def _node_link(path: Path, text: str) -> Network:
    graph: nx.Graph[str] = nx.Graph()
    try:
        document = json.loads(text)
        graph.add_nodes_from(str(node["id"]) for node in document["nodes"])
        links = document["links"] if "links" in document else document["edges"]
        radio = [(str(link["source"]), str(link["target"])) for link in links if link.get("type", "wifi") == "wifi"]
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        raise InputError(f"{path} is not node-link JSON ({error!r}). It needs `nodes` and `links`.") from None
    graph.add_edges_from((a, b) for a, b in radio if a != b)
    if not graph.number_of_edges():
        raise InputError(f'{path} has no radio link. Give links of type "wifi", or of no type.')
    largest = max(nx.connected_components(graph), key=len)
    numbers = {name: node for node, name in enumerate(name for name in graph if name in largest)}
    kept = [(numbers[a], numbers[b]) for a, b in graph.edges if a in largest]
    left_out = {
        "links that are not radio links": len(links) - len(radio),
        "nodes outside the largest connected part": len(graph) - len(largest),
    }
    notices = [f"{path.name}: left out {count} {what}" for what, count in left_out.items() if count]
    ratios = {
        (numbers[str(link[a])], numbers[str(link[b])]): float(link[f"{a}_tq"])
        for link in links
        for a, b in (("source", "target"), ("target", "source"))
        if link.get("type", "wifi") == "wifi" and f"{a}_tq" in link and str(link[a]) in largest
    }
    return Network(list(numbers), adjacency(len(numbers), kept), ratios=ratios, notices=notices)
