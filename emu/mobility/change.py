"""What a network that moves tells those that follow it."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

Pair: TypeAlias = tuple[int, int]


class Change(NamedTuple):
    """All that happens in one nanosecond. That of time 0 makes the first links, and has the absent nodes leave."""

    ns: int
    made: Sequence[Pair] = ()
    """Each with its lower end first, as in `broken`."""
    broken: Sequence[Pair] = ()
    arrived: Sequence[int] = ()
    left: Sequence[int] = ()
    in_motion: bool = False
    """Whether any node is on its way from now on. If none is, places stay as they are until the next change."""
    ratios: Mapping[Pair, float] = {}
    """New delivery ratios, by sender and receiver."""
