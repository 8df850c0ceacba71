"""ns-2's scenarios of movement. They are Tcl, which is matched line by line and never evaluated."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from math import dist
from typing import NamedTuple

from emu.errors import InputError
from emu.files.course import Course, Fix
from emu.files.networks.listing import Listing, Options
from emu.files.networks.tracks import Numbers, Place, Track, between, list_tracks, place_at
from emu.files.source import Source
from emu.files.text import quote
from emu.limits import MAX_LENGTH, MAX_SECONDS

_LOOKED_AT = 4000
_SIGN = re.compile(r"\$node_?\(\$?\w+\)\s+set(?:dest|\s+[XYZ]_)|^\$god_ set-dist", re.MULTILINE | re.IGNORECASE)
_WORD = r'[^\s$\[\]{}";\\]++'
_COMMAND = re.compile(r'(?:[^;"{}]++|"[^"]*+"|\{[^{}]*+\})*+')
_AT = re.compile(rf'\$ns_?\s++at\s++({_WORD})\s++(?:"([^"]*+)"|\{{([^{{}}]*+)\}})')
_MOVE = re.compile(rf"\\?\$node_?\(([0-9]++)\)\s++(?:set\s++([XYZ])_\s++({_WORD})|setdest((?:\s++{_WORD}){{3,4}}))")
_HOP_COUNT = re.compile(r'(?:\$ns_?\s++at\s++\S++\s++["{])?\$god_?\s++set-dist[\s\d]++["}]?')
"""What `setdest` tells ns-2's omniscient observer. It follows from the movement."""
_PLAIN = re.compile(r"(?:set|puts|\\?\$(?:ns_?|[\w()$]++(?=\s++[a-z])))\s")
"""An assignment, a message or a call of a method. Any other command could be a loop or a procedure."""
_MAY_MOVE = re.compile(
    r"setdest|\b(?:[XYZ]_|speed_)|movement|random-motion\s++(?!0\b)|\b(?:source|eval|exec|uplevel)\b|\$ns_?\s++a(?:t|fter)\b"
    r"|\$node_?\([^)$]*+(?:\$\w++)?\)\s++(?!(?:random-motion|reset|label|color|shape|add-mark|delete-mark|attach|id)\b)[A-Za-z]",
    re.IGNORECASE,
)


class _Move(NamedTuple):
    seconds: float
    axes: dict[int, float]
    """Those that it gives a goal for."""
    speed: float | None
    """None for a jump."""


@dataclass
class _Node:
    line: int
    origin: list[float] = field(default_factory=lambda: [0.0, 0.0, 0.0])
    moves: list[_Move] = field(default_factory=list)


def fits(source: Source, options: Options) -> bool:
    top = source.text[source.start : source.start + _LOOKED_AT]
    return options.format == "ns-2" or (not top.startswith("<") and bool(_SIGN.search(top)))


def read(source: Source, listing: Listing) -> None:
    listing.form, numbers = "ns-2 scenario", Numbers(source, listing.options.coordinates)
    if "-" in numbers.coordinates:
        key = f"{source.table}.coordinates"
        raise InputError(
            f'{key} = "{numbers.coordinates}" does not fit {source.path}, as ns-2 has no degrees. Remove it.'
        )
    nodes: dict[str, _Node] = {}
    for line, time, command in _commands(source.text, numbers):
        if move := _MOVE.fullmatch(command):
            if move[1] not in nodes:
                nodes[move[1]] = _Node(line)
                numbers.check_nodes(len(nodes))
            _add(nodes[move[1]], move, time, line, numbers)
        elif _PLAIN.match(command) and not _MAY_MOVE.search(command):
            listing.left_out["commands that move no node"] += not _HOP_COUNT.fullmatch(command)
        else:
            raise _not_understood(numbers, line, command)
    names = sorted(nodes, key=lambda name: (len(name), name))
    tracks = [Track(name, nodes[name].line, _follow(tuple(nodes[name].origin), nodes[name].moves)) for name in names]
    times = [move.seconds for node in nodes.values() for move in node.moves]
    list_tracks(listing, tracks, Course(0.0, max(times)) if times else None, numbers.coordinates)


def _commands(text: str, numbers: Numbers) -> Iterator[tuple[int, str | None, str]]:
    """Each with its line, and the time for which it is scheduled."""
    for line, script in _lines(text):
        if _HOP_COUNT.fullmatch(script):
            continue
        for command in _split(script, line, numbers):
            if at := _AT.fullmatch(command):
                yield from ((line, at[1], inner) for inner in _split(at[2] or at[3] or "", line, numbers))
            else:
                yield line, None, command


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """In Tcl, a backslash at the end joins the next line, even to a comment."""
    parts: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield number + 1 - len(parts), " ".join(parts).strip()
            parts = []


def _split(script: str, line: int, numbers: Numbers) -> Iterator[str]:
    """At semicolons, up to a comment. A block that stays open could hide or repeat the lines below."""
    at = 0
    while at < len(script):
        end = found.end() if (found := _COMMAND.match(script, at)) else at
        if (command := script[at:end].strip()).startswith("#"):
            return
        if script[end : end + 1] not in ("", ";"):
            raise _not_understood(numbers, line, script)
        if command:
            yield command
        at = end + 1


def _not_understood(numbers: Numbers, line: int, command: str) -> InputError:
    return numbers.error(
        line,
        f"{quote(command)} could move a node, and Tcl is not evaluated. Remove it, or write it in plain numbers as "
        '`$node_(0) set X_ 5` or `$ns_ at 1 "$node_(0) setdest X Y SPEED"`.',
    )


def _add(node: _Node, move: re.Match[str], time: str | None, line: int, numbers: Numbers) -> None:
    seconds = 0.0 if time is None else numbers.seconds(time, line)
    if move[4]:
        *goal, speed = move[4].split()
        axes = dict(enumerate(numbers.place(goal, line)))
        # A speed is in the file's unit of length, too.
        scale = 1000 if numbers.coordinates == "km" else 1
        node.moves.append(_Move(seconds, axes, numbers.number(speed, line, "the speed", 0, MAX_LENGTH) * scale))
        return
    axis = "XYZ".index(move[2])
    value = numbers.axis(move[3], line, axis)
    if time is None:
        node.origin[axis] = value
    else:
        numbers.count_place()
        node.moves.append(_Move(seconds, {axis: value}, None))


def _follow(origin: Place, moves: Sequence[_Move]) -> list[Fix]:
    """Each move ends the one before it. Those of one time go in the order of the file, as in ns-2's scheduler."""
    fixes: list[Fix] = [(0.0, origin)]
    for seconds, axes, speed in sorted(moves, key=lambda move: move.seconds):
        here = place_at(fixes[-2:], seconds) or origin
        if fixes[-1][0] > seconds:
            fixes.pop()
        if fixes[-1] != (seconds, here):
            fixes.append((seconds, here))
        goal = tuple(axes.get(axis, value) for axis, value in enumerate(here))
        if speed == 0 or goal == here:
            continue
        if speed is not None:
            fixes.append(_arrival(seconds, here, goal, speed))
            continue
        # A jump takes a command for each axis, and the node is never at the places between them.
        if seconds == 0 or (len(fixes) > 1 and fixes[-2][0] == seconds):
            fixes.pop()
        fixes.append((seconds, goal))
    return fixes


def _arrival(seconds: float, here: Place, goal: Place, speed: float) -> Fix:
    """A leg so slow that it outlasts the limit on time is cut there."""
    length = dist(here, goal)
    if (arrival := seconds + length / speed) <= MAX_SECONDS:
        return arrival, goal
    return MAX_SECONDS, between(here, goal, (MAX_SECONDS - seconds) * speed / length)
