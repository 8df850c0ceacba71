"""What a file says of a network over time, whatever its form. Times are in seconds, on the file's own clock."""

from dataclasses import dataclass, field
from typing import TypeAlias

Fix: TypeAlias = tuple[float, tuple[float, ...] | None]
"""A time, and a node's place then. None says that the node leaves."""


@dataclass
class Course:
    """It has either `tracks` or `ratios`. Nodes are numbered as in the listing."""

    start_seconds: float
    end_seconds: float
    """The first and the last time that the file speaks of."""
    tracks: dict[int, list[Fix]] = field(default_factory=dict)
    """In the order of their times, all with two axes or all with three.

    A node goes straight from one place to the next at an even speed, and jumps between two of the same time. It is
    absent before its first fix and from a None until the next place, and stays at its last.
    """
    in_degrees: bool = False
    """Whether places are latitude, longitude and perhaps an altitude. If not, they are in metres."""
    loop_seconds: float | None = None
    """If set, the tracks begin at 0, and begin again after this long."""
    by_order: bool = False
    """Whether the names are only places, from 0, in the list of nodes of another file."""
    ratios: dict[tuple[int, int], list[tuple[float, float]]] = field(default_factory=dict)
    """By (sender, receiver): each delivery ratio, with the time from which it holds. The first holds from the start.

    A direction that is left out has no known ratio.
    """
