"""What a file lists, whatever its form: nodes, their places, and links with their attributes."""

import re
from collections import Counter
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Any, NamedTuple

from emu.errors import InputError
from emu.limits import MAX_LENGTH, MAX_LINKS, MAX_NODES, too_many
from emu.scenario.tables import Topology
from emu.tabular.numbers import parse
from emu.text import check_decoded, quote
from emu.topology.network import Point

_RADIO = ("wifi", "wireless", "radio", "wlan")
_CONTROL = re.compile("[\x00-\x1f\x7f]")
_BOUNDS = {"latitude": 90.0, "longitude": 180.0}


class Link(NamedTuple):
    source: int
    target: int
    attributes: Mapping[str, Any]
    where: str


class Listing:
    """`where` is always a place in the file, such as "line 3"."""

    def __init__(self, path: Path, options: Topology, reach: float, least_gain_db: float | None) -> None:
        self.path = path
        self.options = options
        self.reach = reach
        self.least_gain_db = least_gain_db
        self.form = ""
        self.numbers: dict[str, int] = {}
        """In the order in which the file first names them."""
        self.points: dict[int, Point] = {}
        self.degrees: dict[int, Point] = {}
        """Latitude, longitude and altitude."""
        self.links: list[Link] = []
        self.gains: dict[tuple[int, int], float] = {}
        self.by_range = False
        self.directed: bool | None = None
        """None if the file does not say."""
        self.metric: str | None = None
        """What the file says that its costs are."""
        self.decimal = "."
        self.offline: set[int] = set()
        self.left_out: Counter[str] = Counter()
        self.notes: list[str] = []
        self.types: set[str] = set()
        self._radio = {kind.lower() for kind in options.link_types or _RADIO}

    def error(self, where: str, problem: str) -> InputError:
        return InputError(f"{self.path}, {where}: {problem}")

    def name(self, value: object, where: str, what: str) -> str:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if value is None or value == "":
            raise self.error(where, f"the {what} is missing. Add it.")
        is_name = type(value) in (str, int) or (isinstance(value, float) and isfinite(value))
        name = str(value).strip()
        if not (is_name and name) or _CONTROL.search(name):
            raise self.error(where, f"the {what} {quote(value)} is not a name. Use a number, or text of one line.")
        check_decoded(name, f"{self.path}, {where}", "topology.encoding")
        return name

    def node(self, value: object, where: str, what: str) -> int:
        if isinstance(value, str) and value in self.numbers:
            return self.numbers[value]
        node = self.numbers.setdefault(self.name(value, where, what), len(self.numbers))
        if node >= MAX_NODES:
            raise too_many(self.path, MAX_NODES, "nodes")
        return node

    def number(self, value: object, where: str, what: str, way_out: str = "Correct it.") -> float:
        if value is None:
            raise self.error(where, f"{what} is missing. Add it.")
        found = parse(value.strip(), self.decimal) if isinstance(value, str) else parse(str(value))
        if found is None or not isfinite(found):
            mark = " with a decimal comma, as in the rest of the file" if self.decimal == "," else ""
            raise self.error(where, f"{what} = {quote(value)} is not a finite number{mark}. {way_out}")
        return found

    def place(self, node: int, axes: Mapping[str, object], where: str) -> None:
        """`axes` are x, y and perhaps z, or latitude, longitude and perhaps an altitude."""
        point = tuple(self.number(value, where, axis) for axis, value in axes.items())
        for axis, value in zip(axes, point, strict=True):
            if abs(value) > (bound := _BOUNDS.get(axis, MAX_LENGTH)):
                raise self.error(where, f"{axis} = {value:g} is beyond the limit of ±{bound:g}. Correct it.")
        (self.degrees if "latitude" in axes else self.points)[node] = point

    def link(self, source: object, target: object, attributes: Mapping[str, Any], where: str) -> None:
        """The keys of `attributes` are `plain`."""
        a, b = self.node(source, where, "source"), self.node(target, where, "target")
        kind = "vpn" if attributes.get("vpn") is True else str(attributes.get("type") or "").strip().lower()
        # Gephi's tables use the column for the direction.
        if kind in ("directed", "undirected"):
            self.directed, kind = kind == "directed", ""
        if kind:
            self.types.add(kind)
        if kind and kind not in self._radio:
            self.left_out[f"links of type {quote(kind)}, which is not radio"] += 1
        elif a == b:
            self.left_out["self loops"] += 1
        elif len(self.links) == MAX_LINKS:
            raise too_many(self.path, MAX_LINKS, "links")
        else:
            self.links.append(Link(a, b, attributes, where))
