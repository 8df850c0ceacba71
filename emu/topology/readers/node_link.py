"""Graphs that are a list of nodes and a list of links: node-link JSON, meshviewer and NetJSON."""

import json
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

from emu.errors import InputError
from emu.limits import MAX_LINKS, MAX_NODES, check_nesting, too_deep, too_many
from emu.tabular.table import plain
from emu.text import quote
from emu.topology.readers.listing import Listing

_AXES = (
    {"latitude": ("latitude", "lat"), "longitude": ("longitude", "lon", "lng", "long")},
    {"x": ("x",), "y": ("y",), "z": ("z",)},
)
_HOLDERS = ("properties", "location", "position", "pos", "graphics")
_COMMENT_LINE = re.compile(r"^[ \t]*+(?://|#).*", re.MULTILINE)
_plain = lru_cache(maxsize=1024)(plain)


def parse_json(listing: Listing, text: str) -> Any:
    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(found := dict(pairs)) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            raise InputError(f"{listing.path} has the key {quote(key)} twice in one object. Remove one.")
        return found

    text = _COMMENT_LINE.sub("", text)
    try:
        document = json.loads(text, object_pairs_hook=unique)
    except json.JSONDecodeError as error:
        found = quote(text[error.pos : error.pos + 20])
        raise listing.error(f"line {error.lineno}", f"{found} is not valid JSON: {error.msg}. Correct it.") from None
    except RecursionError:
        raise too_deep(listing.path) from None
    except InputError:
        raise
    except ValueError:
        raise InputError(f"{listing.path} has a number of thousands of digits. Shorten it.") from None
    check_nesting(listing.path, document)
    return document


def read_json(listing: Listing, text: str) -> None:
    document = parse_json(listing, text)
    graph = fields(document) if isinstance(document, dict) else {}
    if "links" in graph and "edges" in graph:
        raise InputError(f"{listing.path} has both `links` and `edges`. Remove one.")
    nodes, links = graph.get("nodes", []), graph.get("links", graph.get("edges"))
    if not isinstance(nodes, list) or not isinstance(links, list):
        raise InputError(f"{listing.path} is not a graph. Give it a list of `nodes`, and one of `links` or `edges`.")
    listing.form = "node-link JSON"
    if str(graph.get("type")).lower() == "networkgraph":
        listing.form = "NetJSON"
    elif nodes and isinstance(nodes[0], dict) and "nodeid" in fields(nodes[0]):
        listing.form = "meshviewer JSON"
    if isinstance(graph.get("metric"), str):
        listing.metric = graph["metric"].strip()
    if isinstance(graph.get("directed"), bool):
        listing.directed = graph["directed"]
    add_graph(listing, nodes, links)


def fields(record: Mapping[str, Any]) -> dict[str, Any]:
    """Under `plain` keys, with what is nested in `properties` and the like. Of `x` and `X`, `x` counts."""
    found: dict[str, Any] = {}
    for key, value in record.items():
        if (word := _plain(key)) == key or word not in found:
            found[word] = value
    for holder in _HOLDERS:
        if isinstance(found.get(holder), dict):
            inner = fields(found[holder])
            # In GML, the type under `graphics` is a shape.
            found = {key: value for key, value in inner.items() if holder == "properties" or key != "type"} | found
    return found


def add_graph(listing: Listing, nodes: Sequence[Any], links: Sequence[Any], labels: bool = False) -> None:
    """With `labels`, nodes are named by their labels if those tell them apart."""
    for records, limit, things in (nodes, MAX_NODES, "nodes"), (links, MAX_LINKS, "links"):
        if len(records) > limit:
            raise too_many(listing.path, limit, things)
    described = [fields(node) if isinstance(node, dict) else {"id": node} for node in nodes]
    key = next((key for key in ("id", "nodeid", "name") if any(key in node for node in described)), "id")
    ids = [listing.name(node.get(key), f"node {at}", key) for at, node in enumerate(described, 1)]
    joined = [_link_fields(listing, link, f"link {at}") for at, link in enumerate(links, 1)]
    ends = [link.get(end) for link in joined for end in ("source", "target")]
    named = _labels(listing, described, ids) if labels else {}
    for at, (name, node) in enumerate(zip(ids, described, strict=True), 1):
        _describe(listing, listing.node(named.get(name, name), f"node {at}", key), node, f"node {at}")
    listing.left_out["repeated nodes"] = len(ids) - len(listing.numbers)
    if not labels and _are_indices(ends, ids):
        listing.notes.append("the ends of its links are taken as places in the list of nodes, from 0")
        named = {str(at): name for at, name in enumerate(ids)}
    declared = len(listing.numbers)
    for at, link in enumerate(joined, 1):
        where = f"link {at}"
        pair = [listing.name(link.get(end), where, end) for end in ("source", "target")]
        listing.link(named.get(pair[0], pair[0]), named.get(pair[1], pair[1]), link, where)
    if ids and (added := len(listing.numbers) - declared):
        listing.notes.append(f"nodes that only a link mentions: {added:,}")


def _link_fields(listing: Listing, link: object, where: str) -> dict[str, Any]:
    if isinstance(link, dict):
        return fields(link)
    if isinstance(link, list) and len(link) in (2, 3):
        return dict(zip(("source", "target", "weight"), link, strict=False))
    raise listing.error(where, f"{quote(link)} is not a link. Give it a `source` and a `target`.")


def _are_indices(ends: Sequence[object], ids: Sequence[str]) -> bool:
    """As D3 writes them."""
    known = set(ids)
    return bool(ends) and all(type(end) is int and 0 <= end < len(ids) and str(end) not in known for end in ends)


def _labels(listing: Listing, nodes: Sequence[Mapping[str, Any]], ids: Sequence[str]) -> dict[str, str]:
    given = [(at, node["label"]) for at, node in enumerate(nodes, 1) if node.get("label") not in (None, "")]
    labels = [listing.name(label, f"node {at}", "label") for at, label in given]
    if len(set(labels)) == len(set(ids)) == len(ids):
        return dict(zip(ids, labels, strict=True))
    if labels:
        listing.notes.append("nodes are named by their ids, as their labels do not tell them apart")
    return {}


def _describe(listing: Listing, node: int, record: Mapping[str, Any], where: str) -> None:
    if record.get("isonline") is False:
        listing.offline.add(node)
    point = record.get("pos", record.get("position"))
    if isinstance(point, list) and len(point) in (2, 3):
        record = {**dict(zip("xyz", point, strict=False)), **record}
    for system in _AXES:
        axes = {axis: record[key] for axis, keys in system.items() for key in keys if record.get(key) not in (None, "")}
        if all(axis in axes for axis in list(system)[:2]):
            listing.place(node, axes, where)
