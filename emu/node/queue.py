"""A node's packets and next hops."""

from collections import defaultdict, deque
from collections.abc import Mapping, Sequence
from heapq import merge
from itertools import chain, islice
from operator import itemgetter
from typing import TypeAlias, cast

Packet: TypeAlias = tuple[int, int, int, int, int]
"""Its destination, its connection, its number in that, the slot of its birth, and its first slot in this queue."""

Datagram: TypeAlias = tuple[int, int, int, int, bytes]
"""An IP packet: the last four of a `Packet`, and its bytes."""

Transmission: TypeAlias = tuple[int, Packet]
"""The next hop, and the packet sent to it."""

Inventory: TypeAlias = Mapping[int, Sequence[Sequence[int]]]
"""By connection, the numbers of its packets as runs: the first, and the one after the last."""


def bundle(destination: int, serial: int, datagram: Datagram) -> Packet:
    """A place in one node's queue for IP packets that go in one slot. They follow the five numbers of a `Packet`.

    It has a serial number, and in place of a connection a number below 0, which tells it from other packets.
    """
    return cast(Packet, (destination, ~destination, serial, datagram[2], datagram[3], datagram))


def datagrams_in(packet: Packet) -> tuple[Datagram, ...]:
    return cast(tuple[Datagram, ...], packet[5:])


def bytes_in(bundled: Packet) -> int:
    return sum(len(datagram[4]) for datagram in datagrams_in(bundled))


def unbundled(packet: Packet) -> list[Packet]:
    """The IP packets of a bundle without their bytes, or any other packet as it is."""
    return [(packet[0], *datagram[:4]) for datagram in datagrams_in(packet)] or [packet]


class PacketQueue:
    """First in, first out, for all destinations together."""

    def __init__(self) -> None:
        self.packets: deque[Packet] = deque()
        self.accept = self.packets.append
        self.next_hops: dict[int, int] = {}
        self.hops: dict[int, int] = {}
        """By destination, the length of the route from here."""
        self.parked: defaultdict[int, deque[Packet]] = defaultdict(deque)
        """By destination, the packets that wait for a route. They are no part of the load."""
        self._last: Packet | None = None
        self._last_place = 0

    def __len__(self) -> int:
        return len(self.packets)

    def newest(self, count: int) -> list[int]:
        return [packet[4] for packet in islice(reversed(self.packets), count)]

    def last_hops(self, count: int) -> int:
        return sum(self.next_hops[packet[0]] == packet[0] for packet in islice(self.packets, count))

    def destinations(self, count: int) -> list[int]:
        return [packet[0] for packet in islice(self.packets, count)]

    def route(self, destination: int) -> tuple[int, int] | None:
        return (self.next_hops[destination], self.hops[destination]) if destination in self.hops else None

    def take(self, toward: int | None = None) -> Transmission | None:
        """Remove the oldest packet, or the oldest for that next hop, to send it."""
        packets = self.packets
        if not packets:
            return None
        if toward is None:
            packet = self._last = packets.popleft()
        else:
            place = self._last_place = next(n for n, p in enumerate(packets) if self.next_hops[p[0]] == toward)
            packet = self._last = packets[place]
            del packets[place]
        return self.next_hops[packet[0]], packet

    def put_back(self) -> None:
        """The last packet was not acknowledged: it keeps its place."""
        if self._last is not None:
            self.packets.insert(self._last_place, self._last)
            self._last = None

    def join(self, serial: int, datagram: Datagram) -> None:
        """Add an IP packet to a bundle that has room and has not been on the air."""
        packets = self.packets
        back = next(n for n, packet in enumerate(reversed(packets)) if packet[2] == serial and packet[1] < 0)
        packets[~back] = cast(Packet, (*packets[~back], datagram))

    def inventory(self) -> Inventory:
        found: dict[int, list[list[int]]] = {}
        for connection, number in map(itemgetter(1, 2), chain(self.packets, *self.parked.values())):
            runs = found.setdefault(connection, [])
            if runs and runs[-1][1] == number:
                runs[-1][1] += 1
            else:
                runs.append([number, number + 1])
        return found

    def set_route(self, destination: int, next_hop: int, hops: int) -> None:
        self.next_hops[destination], self.hops[destination] = next_hop, hops

    def discard(self, destination: int) -> None:
        self._refill([packet for packet in self.packets if packet[0] != destination])

    def _refill(self, packets: list[Packet]) -> None:
        self.packets.clear()
        self.packets.extend(packets)

    def park(self, destination: int) -> None:
        """The route is lost."""
        self.hops.pop(destination, None)
        self.parked[destination].extend(packet for packet in self.packets if packet[0] == destination)
        self.discard(destination)

    def hold(self, packet: Packet) -> None:
        self.parked[packet[0]].append(packet)

    def resume(self, destination: int) -> None:
        """The route is back, and its packets take the places that their ages give them."""
        self._refill(list(merge(self.packets, self.parked.pop(destination), key=itemgetter(4))))

    def expire(self, destination: int, count: int) -> None:
        """Drop those that have waited longest."""
        for _ in range(count):
            self.parked[destination].popleft()
