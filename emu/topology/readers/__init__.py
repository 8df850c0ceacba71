"""Networks from files. The form is recognised from the content; docs/topologies.md describes each."""

import re
from pathlib import Path

from emu.errors import InputError
from emu.scenario.checks import refuse_changed
from emu.scenario.tables import Topology
from emu.text import read_text
from emu.topology.readers.assemble import Reading, assemble
from emu.topology.readers.listing import Listing
from emu.topology.readers.node_link import read_json
from emu.topology.readers.tables import read_rows

__all__ = ["Reading", "read_topology"]

_TABLES = ("positions", "edges", "k7")
_GML = re.compile(r"^[ \t]*+graph\s*+\[", re.MULTILINE)
_COMMENTS = r"\s*+(?:(?://|#).*+\s*+)*+"
_JSON = re.compile(_COMMENTS + r'(?:\{|\[\s*+[\[{"\]]|/\*)')
_K7 = re.compile(_COMMENTS + r'\{.*\}(?=[ \t,;]*+\n\s*+["\w][^\n{}]*pdr)', re.IGNORECASE)


def read_topology(
    path: Path, topology: Topology, reach: float | None = None, least_gain_db: float | None = None
) -> Reading:
    """`reach` takes the place of the range between positions. Gains are read only if a link needs a least one."""
    text = read_text(path, topology.encoding, "topology.encoding")
    form, listing = _recognise(text), Listing(path, topology, reach or topology.range, least_gain_db)
    if topology.format not in ("auto", *(_TABLES if form == "table" else [form])):
        found = "a table" if form == "table" else f'"{form}"'
        raise InputError(f'topology.format = "{topology.format}" does not fit {path}, which is {found}. Remove it.')
    if form in ("table", "k7"):
        read_rows(listing, text, preamble.end() if (preamble := _K7.match(text)) else 0)
        return assemble(listing)
    refuse_changed("topology", topology, ["columns", "decimal"], f"as {path} is not a table")
    if form == "json":
        read_json(listing, text)
    else:
        # Only these two forms need networkx, which is slow to import.
        from emu.topology.readers import markup

        (markup.read_gml if form == "gml" else markup.read_graphml)(listing, text)
    return assemble(listing)


def _recognise(text: str) -> str:
    if _K7.match(text):
        return "k7"
    if _JSON.match(text):
        return "json"
    if text.lstrip().startswith("<"):
        return "graphml"
    return "gml" if _GML.search(text) else "table"
