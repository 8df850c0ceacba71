"""The radio graph of a run. Nodes are numbered from 0, and keep the user's names beside that."""

from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import TypeAlias

from emu.errors import InputError, suggest

Point: TypeAlias = tuple[float, ...]


@dataclass(frozen=True)
class Network:
    names: Sequence[str]
    neighbours: Sequence[tuple[int, ...]]
    """In ascending order. Links are symmetric."""
    positions: Sequence[Point] | None = None
    ratios: Mapping[tuple[int, int], float] = field(default_factory=dict)
    """Measured delivery ratios by (sender, receiver), where the topology file gives them."""
    notices: Sequence[str] = ()
    """What the topology file held that is not part of the network."""
    radio_range: float | None = None
    """Set if the links follow from the positions."""

    def __len__(self) -> int:
        return len(self.names)

    @property
    def links(self) -> int:
        return sum(map(len, self.neighbours)) // 2

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: node for node, name in enumerate(self.names)}

    def find(self, name: str, key: str) -> int:
        """The node that the scenario's `key` names."""
        if name not in self._numbers:
            way_out = suggest(name, self.names if len(self) <= 12 else [*self.names[:3], "..."])
            left_out = " It may be among the nodes left out." if self.notices else ""
            raise InputError(f'{key} = "{name}" is not a node of the network.{left_out} {way_out}')
        return self._numbers[name]


def adjacency(nodes: int, links: Iterable[tuple[int, int]]) -> list[tuple[int, ...]]:
    around: list[set[int]] = [set() for _ in range(nodes)]
    for a, b in links:
        around[a].add(b)
        around[b].add(a)
    return [tuple(sorted(others)) for others in around]


def within_two_hops(neighbours: Sequence[Set[int]], node: int) -> set[int]:
    near = set(neighbours[node]).union(*[neighbours[other] for other in neighbours[node]])
    near.discard(node)
    return near


def rings(neighbours: Sequence[Iterable[int]], centre: int, until: int | None = None) -> list[set[int]]:
    """The nodes 0, 1, 2, ... hops from `centre`: all that it reaches, or as far out as the node `until`."""
    found = [{centre}]
    inner: set[int] = set()
    while until not in found[-1]:
        ring = set[int]().union(*[neighbours[node] for node in found[-1]]) - found[-1] - inner
        if not ring:
            break
        inner = found[-1]
        found.append(ring)
    return found
