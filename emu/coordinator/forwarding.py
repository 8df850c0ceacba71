"""Packets into and out of the nodes' queues, and the count of what becomes of them."""

from collections.abc import Callable, Container, Sequence

from emu.coordinator.queues import Queues
from emu.node.queue import Inventory, Transmission
from emu.results.delivery import Delivery
from emu.traffic import Connection
from emu.transport.base import Port


class Forwarding:
    def __init__(
        self, ports: Sequence[Port], queues: Queues, down: Container[int], delivery: Delivery, max_queued: int
    ) -> None:
        self.ports = ports
        self.queues = queues
        self.open: dict[int, Connection] = {}
        self.overloaded = False
        self._down = down
        self._delivery = delivery
        self._max_queued = max_queued

    def begin(self, connection: Connection) -> None:
        self._delivery.begin(connection)
        self.open[connection.id] = connection

    def bear(self, connection: Connection) -> bool:
        """The packets of this connection that are due. False if they would overload the run."""
        queues, delivery = self.queues, self._delivery
        source, first = connection.source, connection.generated
        slot, count = connection.start + first * connection.interval, 1 if connection.interval else connection.packets
        if delivery.queued + count > self._max_queued or len(self.open) > self._max_queued:
            self.overloaded = True
            return False
        connection.generated += count
        delivery.generated += count
        if source in self._down:
            self._drop(slot, connection, first, first + count, "source_down")
        elif not connection.routed:
            self._drop(slot, connection, first, first + count, "no_route")
        else:
            for number in range(first, connection.generated):
                self.ports[source].accept((connection.destination, connection.id, number, slot, slot))
            if not queues.lengths[source]:
                delivery.waits.since[source] = slot
            queues.lengths[source] += count
            queues.backlogged.add(source)
            queues.touched.add(source)
        return True

    def settle(self, slot: int, sent: Sequence[tuple[int, Transmission]], outcomes: Sequence[int]) -> None:
        """After the transmissions of a slot."""
        delivery, ports, waits = self._delivery, self.ports, self._delivery.waits
        lengths, touched, backlogged = self.queues.lengths, self.queues.touched, self.queues.backlogged
        delivery.transmissions += len(sent)
        measured = slot >= delivery.warmup
        for index, (sender, (receiver, packet)) in enumerate(sent):
            delivery.sent_by_node[sender] += 1
            if outcomes[index]:
                ports[sender].put_back()
                delivery.failures[outcomes[index]] += 1
                continue
            touched.add(sender)
            waits.end(sender, slot)
            lengths[sender] -= 1
            if not lengths[sender]:
                backlogged.remove(sender)
            destination, connection, number, born, ready = packet
            if measured:
                delivery.nodal_delay.counts[slot - ready] += 1
            if receiver == destination:
                self._deliver(slot, self.open[connection], number, born)
            else:
                ports[receiver].accept((destination, connection, number, born, slot + 1))
                if not lengths[receiver]:
                    backlogged.add(receiver)
                    waits.since[receiver] = slot + 1
                lengths[receiver] += 1
                touched.add(receiver)

    def drop_queued(
        self, slot: int, node: int, inventory: Inventory, cause: str, keep: Callable[[int, int], bool]
    ) -> None:
        """Drop the packets of a node, but for those that `keep(node, destination)` saves."""
        queues = self.queues
        for number, runs in sorted(inventory.items()):
            if not keep(node, (connection := self.open[number]).destination):
                self.ports[node].discard(connection.destination)
                queues.touched.add(node)
                for first, end in runs:
                    self._drop(slot, connection, first, end, cause)
                    queues.lengths[node] -= end - first
        if not queues.lengths[node] and node in queues.backlogged:
            queues.backlogged.remove(node)
            self._delivery.waits.end(node, slot)

    def _drop(self, slot: int, connection: Connection, first: int, end: int, cause: str) -> None:
        self._delivery.drops[cause] += end - first
        self._delivery.dropped += end - first
        connection.dropped += end - first
        connection.settle(first, end)
        if connection.delivered + connection.dropped == connection.packets:
            self._delivery.close(self.open.pop(connection.id), slot)

    def _deliver(self, slot: int, connection: Connection, number: int, born: int) -> None:
        delivery = self._delivery
        delivery.delivered += 1
        connection.delivered += 1
        connection.settle(number, number + 1)
        if slot >= delivery.warmup:
            delivery.delay.counts[slot - born] += 1
            connection.measured += 1
            connection.total_delay += slot - born
        connection.last_arrival = slot
        if connection.delivered + connection.dropped == connection.packets:
            delivery.close(self.open.pop(connection.id), slot)
