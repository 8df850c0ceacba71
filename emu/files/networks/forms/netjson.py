"""NetJSON: a NetworkGraph, or a NetworkCollection that holds some."""

from collections.abc import Mapping
from typing import Any

from emu.errors import InputError
from emu.files.networks.forms.node_link import read_graph
from emu.files.networks.listing import Listing, Options
from emu.files.networks.records import fields
from emu.files.source import Source
from emu.files.text import quote

_BETWEEN_ROUTERS = ("local", "node")
"""OLSRv2's types of link. Its others lead to a network that a router announces."""


def fits(source: Source, options: Options) -> bool:
    return _type(source.json) == "networkgraph" or is_collection(source)


def is_collection(source: Source) -> bool:
    return _type(source.json) == "networkcollection"


def read(source: Source, listing: Listing) -> None:
    listing.form, graph = "NetJSON", fields(source.json)
    if is_collection(source):
        listing.form, graph = "NetJSON collection", _choose(listing, graph.get("collection"))
    if isinstance(links := graph.get("links"), list) and not listing.options.link_types:
        described = (fields(link, listing.units) if isinstance(link, dict) else link for link in links)
        graph["links"] = [link | {"type": None} if _type(link) in _BETWEEN_ROUTERS else link for link in described]
    read_graph(listing, graph)


def _type(record: Any) -> str:
    return str(fields(record).get("type")).strip().lower() if isinstance(record, dict) else ""


def _choose(listing: Listing, members: Any) -> dict[str, Any]:
    members = members if isinstance(members, list) else []
    graphs = {at: fields(member) for at, member in enumerate(members, 1) if _type(member) == "networkgraph"}
    linked, chosen = [at for at, graph in graphs.items() if graph.get("links")], listing.options.graph
    if not linked:
        raise InputError(f"{listing.path} is a NetJSON collection with no NetworkGraph that has links. Export one.")
    if chosen not in graphs and (chosen or len(linked) > 1):
        choices = " or ".join(f"topology.graph = {at} for {_label(graphs[at])}" for at in linked[:10])
        raise InputError(f"{listing.path} is a collection of {len(members):,}. Set {choices}.")
    listing.left_out["other members of the collection"] = len(members) - 1
    return graphs[chosen or linked[0]]


def _label(graph: Mapping[str, Any]) -> str:
    name = next((graph[key] for key in ("label", "topologyid", "routerid", "protocol") if graph.get(key)), "-")
    return f"{quote(name)} ({len(graph['links']):,} links)" if isinstance(graph["links"], list) else quote(name)
