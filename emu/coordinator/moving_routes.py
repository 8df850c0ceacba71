"""Hands out next hops among moving nodes, and keeps them on shortest paths as the links change."""

from collections.abc import Iterable

from emu.coordinator.forwarding import Forwarding
from emu.coordinator.trailing import HOP_BITS, Trailing
from emu.coordinator.waiting import Waiting
from emu.topology.distances import Distances
from emu.topology.routes import break_tie
from emu.traffic import Connection

_HOPS = (1 << HOP_BITS) - 1
_SWEEP_SLOTS = 100
"""Routes that no packet needs any longer are looked for this often."""


class _Destination:
    def __init__(self, distances: Distances) -> None:
        self.distances = distances
        self.told: dict[int, tuple[int, int] | None] = {}
        """For each node that has needed a route: its next hop and its hops, or None while it has none."""


class MovingRoutes:
    """Whoever has a next hop has one that was told its own. So a packet never arrives where nobody knows the way."""

    def __init__(self, trailing: Trailing, forwarding: Forwarding, waiting: Waiting, seed: int) -> None:
        self._trailing = trailing
        self._forwarding = forwarding
        self._waiting = waiting
        self._seed = seed
        self._destinations: dict[int, _Destination] = {}
        self._sweep_at = 0

    def begin(self, connection: Connection) -> None:
        source, destination = connection.source, connection.destination
        if destination not in self._destinations:
            self._destinations[destination] = _Destination(Distances(destination, self._trailing.weights))
        entry = self._destinations[destination]
        if source not in entry.told:
            self._tell(destination, [source], connection.first_slot)
        connection.hops = int(entry.distances.get(source, 0)) & _HOPS

    def follow(self, ns: int, slot: int) -> None:
        """Before this slot, that long after the first frame began."""
        if self._trailing.next_ns > ns or not (hops := self._trailing.catch_up(ns)):
            return
        if slot >= self._sweep_at:
            self._sweep_at = slot + _SWEEP_SLOTS
            for destination in self._destinations.keys() - self._forwarding.ledger.destinations():
                self._waiting.forget(destination, self._destinations.pop(destination).told)
        for destination, entry in self._destinations.items():
            if touched := entry.distances.mend(hops):
                self._tell(destination, sorted(touched & entry.told.keys()), slot)

    def _tell(self, destination: int, nodes: Iterable[int], slot: int) -> None:
        """Bring these nodes' routes up to date, and complete them."""
        entry = self._destinations[destination]
        for node in nodes:
            while node != destination:
                before, route = entry.told.get(node, ()), self._route(node, destination, entry)
                entry.told[node] = route
                if route is None:
                    if before is not None:
                        self._waiting.park(node, destination, slot)
                    break
                if route != before:
                    self._forwarding.ports[node].set_route(destination, *route)
                if before is None:
                    self._waiting.resume(node, destination, slot)
                if (node := route[0]) in entry.told:
                    break

    def _route(self, node: int, destination: int, entry: _Destination) -> tuple[int, int] | None:
        """A node keeps its next hop for as long as no other is better."""
        if node not in entry.distances:
            return None
        equal, (next_hop, _) = entry.distances.nearer(node), entry.told.get(node) or (-1, 0)
        if next_hop not in equal:
            next_hop = break_tie(self._seed, node, destination, sorted(equal))
        return next_hop, int(entry.distances[node]) & _HOPS

    def restore(self, node: int) -> None:
        """Give a node that was switched on its next hops again."""
        for destination, entry in self._destinations.items():
            if route := entry.told.get(node):
                self._forwarding.ports[node].set_route(destination, *route)
