"""GraphML and GML, parsed by networkx."""

import re
import warnings
from io import StringIO
from typing import Any
from xml.etree.ElementTree import Element, ParseError

import networkx as nx
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse
from networkx.readwrite.graphml import GraphMLReader

from emu.errors import InputError
from emu.limits import MAX_NESTING, MAX_NODES, check_nesting, too_deep, too_many
from emu.text import check_decoded, is_undecoded, quote
from emu.topology.readers.listing import Listing
from emu.topology.readers.node_link import add_graph

_NS = "{http://graphml.graphdrawing.org/xmlns}"
_XML_COMMENT = re.compile(r"<!--.*?(?:-->|\Z)", re.DOTALL)
_GML_TOKEN = re.compile(r'("[^"]*+")|#.*|(?<![\w.])(\d++)(?=[eE][-+]?\d)')
# networkx has no one error for a malformed file.
_MALFORMED = (nx.NetworkXError, ValueError, TypeError, LookupError, AttributeError)


def read_graphml(listing: Listing, text: str) -> None:
    listing.form = "GraphML"
    root = _parse_xml(listing, text)
    graphs = list(root.iter(f"{_NS}graph"))
    if root.tag != f"{_NS}graphml" or len(graphs) != 1:
        raise InputError(f"{listing.path} is XML, but not GraphML with exactly one <graph>. Export one flat graph.")
    listing.directed = _keep_directions(listing, graphs[0])
    reader: Any = GraphMLReader(force_multigraph=True)
    try:
        with warnings.catch_warnings(action="ignore"):
            keys, defaults = reader.find_graphml_keys(root)
            graph = reader.make_graph(graphs[0], keys, defaults)
    except _MALFORMED as error:
        raise InputError(f"{listing.path} is not valid GraphML: {quote(error)}. Correct that value.") from None
    node_default, link_default = (
        {keys[key]["name"]: value for key, value in defaults.items() if keys[key]["for"] in (kind, "all", None)}
        for kind in ("node", "edge")
    )
    nodes = [{**node_default, **data, "id": name} for name, data in graph.nodes(data=True)]
    links = [{**link_default, **data, "source": a, "target": b} for a, b, data in graph.edges(data=True)]
    add_graph(listing, nodes, links)


def _parse_xml(listing: Listing, text: str) -> Element:
    if is_undecoded(text):
        text = _XML_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), text)
        for number, line in enumerate(text.split("\n"), 1):
            check_decoded(line.strip(), f"{listing.path}, line {number}", "topology.encoding")
    depth = nodes = 0
    try:
        for event, element in iterparse(StringIO(text.lstrip()), ("start", "end")):
            depth += 1 if event == "start" else -1
            if depth > MAX_NESTING:
                raise too_deep(listing.path)
            if not element.tag.startswith("{"):
                element.tag = _NS + element.tag
            nodes += event == "start" and element.tag == f"{_NS}node"
            if nodes > MAX_NODES:
                raise too_many(listing.path, MAX_NODES, "nodes")
    except DefusedXmlException:
        raise InputError(
            f"{listing.path} declares XML entities, which could expand without limit. Remove its <!DOCTYPE>."
        ) from None
    except ParseError as error:
        raise InputError(f"{listing.path} is not valid XML: {error}. Correct that line.") from None
    root: Element = element
    return root


def _keep_directions(listing: Listing, graph: Element) -> bool:
    """Whether the graph is directed. It is read as if it were, or networkx would forget which end is the source."""
    default = "true" if graph.get("edgedefault") == "directed" else "false"
    graph.set("edgedefault", "directed")
    for at, node in enumerate(graph.findall(f"{_NS}node"), 1):
        listing.name(node.get("id"), f"node {at}", "id")
    ways = set()
    for at, edge in enumerate(graph.findall(f"{_NS}edge"), 1):
        for end in "source", "target":
            listing.name(edge.get(end), f"link {at}", end)
        ways.add(edge.attrib.pop("directed", default))
        edge.set("id", str(at))
    if len(ways) > 1:
        raise InputError(f"{listing.path} mixes directed and undirected links. Make them all one or the other.")
    return ways == {"true"}


def read_gml(listing: Listing, text: str) -> None:
    listing.form = "GML"
    # As an attribute of an empty graph, since networkx would refuse repeated links and nodes that only a link names.
    wrapped = f"graph [ file [ {_GML_TOKEN.sub(_mend, text)}\n] ]"
    try:
        document = nx.parse_gml(wrapped.split("\n")).graph["file"]
    except RecursionError:
        raise too_deep(listing.path) from None
    except _MALFORMED as error:
        place = re.search(r"\((\d+), \d+\)$", str(error))
        where = f", line {place[1]}" if place else ""
        raise InputError(f"{listing.path}{where} is not valid GML: {quote(error)}. Correct it.") from None
    check_nesting(listing.path, document)
    graph = document.get("graph") if isinstance(document, dict) else None
    if not isinstance(graph, dict):
        raise InputError(f"{listing.path} is not GML with exactly one `graph [...]`. Export one graph.")
    listing.directed = graph.get("directed") == 1
    nodes, links = (found if isinstance(found := graph.get(key, []), list) else [found] for key in ("node", "edge"))
    add_graph(listing, nodes, links, labels=True)


def _mend(token: re.Match[str]) -> str:
    """networkx reads 1e-5 as 1, and loses its way at a quote in a comment or a string of several lines."""
    if token[1]:
        return token[1].replace("\n", " ") + "\n" * token[1].count("\n")
    return f"{token[2]}.0" if token[2] else ""
