"""The data slots: packets are born, sent, received and delivered."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from heapq import heappop, heappush

from emu.channel.data import DataChannel
from emu.coordinator.dispatch import Dispatcher
from emu.coordinator.observer import Observer, hooks
from emu.coordinator.routing import Routing
from emu.coordinator.world import World
from emu.node.queue import Transmission
from emu.results.delivery import Delivery
from emu.traffic import Connection
from emu.transport.base import Port, Transport

NEVER = 1 << 62


class DataPlane:
    def __init__(self, world: World, transport: Transport, delivery: Delivery, observers: Sequence[Observer]) -> None:
        self.ports: Sequence[Port] = transport.ports
        self.dispatcher: Dispatcher | None = None
        """In place of the roster, for a scheduler that decides slot by slot."""
        self.on_sent = hooks(observers, "transmitted")
        self._world = world
        self._transport = transport
        self._delivery = delivery
        self._channel = DataChannel(world.scenario, world.network, world.links, world.timeline)
        self.routing = Routing(world, lambda: self.ports)
        self._on_began = hooks(observers, "connection_began")
        self._upcoming = iter(world.connections)
        self._next = next(self._upcoming, None)
        self._births: defaultdict[int, list[Connection]] = defaultdict(list)
        self._birth_slots: list[int] = []
        self.open: dict[int, Connection] = {}
        self.next_birth = self._next.start if self._next else NEVER
        self.overloaded = False
        self.slot = 0
        """The slot after the last one that has run."""

    @property
    def finished(self) -> bool:
        return not self.open and self._next is None

    def run_slots(self, first: int, end: int) -> None:
        """Run the slots from `first` up to `end`, or until the last packet has arrived."""
        world = self._world
        backlogged, dispatcher, run_slot = world.backlogged, self.dispatcher, self._transport.run_slot
        for slot, owners in enumerate(world.roster.owners(first, end), first):
            if slot == self.next_birth:
                self._give_birth(slot)
            if dispatcher and backlogged:
                self._carry(slot, dispatcher.run_slot(slot))
            elif senders := backlogged & owners:
                world.node_steps += len(senders)
                self._carry(slot, run_slot(slot, sorted(senders)))
            else:
                continue
            if not backlogged and self.finished:
                self.slot = slot + 1
                return
        self.slot = end

    def _give_birth(self, slot: int) -> None:
        world, delivery, limit = self._world, self._delivery, self._world.scenario.run.max_queued
        due = self._births.pop(slot, [])
        if due:
            heappop(self._birth_slots)
        while self._next is not None and self._next.start == slot:
            due.append(self._begin(self._next))
            self._next = next(self._upcoming, None)
        for connection in due:
            source, first = connection.source, connection.generated
            count = 1 if connection.interval else connection.packets
            if delivery.generated - delivery.delivered - delivery.dropped + count > limit or len(self.open) > limit:
                self.overloaded, self.next_birth = True, NEVER
                return
            connection.generated += count
            delivery.generated += count
            if source in world.faults.nodes:
                self._drop(slot, connection, first, first + count, "source_down")
            elif not connection.routed:
                self._drop(slot, connection, first, first + count, "no_route")
            else:
                for number in range(first, connection.generated):
                    self.ports[source].accept((connection.destination, connection.id, number, slot, slot))
                if not world.queues[source]:
                    delivery.waits.since[source] = slot
                world.queues[source] += count
                world.backlogged.add(source)
                world.touched.add(source)
            if connection.generated < connection.packets:
                later = slot + connection.interval
                if later not in self._births:
                    heappush(self._birth_slots, later)
                self._births[later].append(connection)
        self.next_birth = self._next.start if self._next else NEVER
        if self._birth_slots and self._birth_slots[0] < self.next_birth:
            self.next_birth = self._birth_slots[0]

    def _begin(self, connection: Connection) -> Connection:
        self.routing.begin(connection)
        self._delivery.begin(connection)
        self.open[connection.id] = connection
        for hook in self._on_began:
            hook(connection)
        return connection

    def _drop(self, slot: int, connection: Connection, first: int, end: int, cause: str) -> None:
        self._delivery.drops[cause] += end - first
        self._delivery.dropped += end - first
        connection.dropped += end - first
        connection.settle(first, end)
        if connection.delivered + connection.dropped == connection.packets:
            self._delivery.close(self.open.pop(connection.id), slot)

    def drop_queued(self, nodes: Sequence[int], cause: str, keep: Callable[[int, int], bool]) -> None:
        """Drop the packets of these nodes, but for those that `keep(node, destination)` saves."""
        world = self._world
        for node, inventory in zip(nodes, self._transport.inventory(nodes), strict=True):
            for number, runs in sorted(inventory.items()):
                if not keep(node, (connection := self.open[number]).destination):
                    self.ports[node].discard(connection.destination)
                    world.touched.add(node)
                    for first, end in runs:
                        self._drop(self.slot, connection, first, end, cause)
                        world.queues[node] -= end - first
            if not world.queues[node] and node in world.backlogged:
                world.backlogged.remove(node)
                self._delivery.waits.end(node, self.slot)

    def _carry(self, slot: int, sent: Sequence[tuple[int, Transmission]]) -> None:
        world, delivery, ports = self._world, self._delivery, self.ports
        queues, touched, backlogged, waits = world.queues, world.touched, world.backlogged, delivery.waits
        outcomes = self._channel.carry(slot, sent)
        world.digest.records.append((slot, sent, outcomes))
        for hook in self.on_sent:
            hook(slot, sent, outcomes)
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
            queues[sender] -= 1
            if not queues[sender]:
                backlogged.remove(sender)
            destination, connection, number, born, ready = packet
            if measured:
                delivery.nodal_delay.counts[slot - ready] += 1
            if receiver == destination:
                self._deliver(slot, self.open[connection], number, born)
            else:
                ports[receiver].accept((destination, connection, number, born, slot + 1))
                if not queues[receiver]:
                    backlogged.add(receiver)
                    waits.since[receiver] = slot + 1
                queues[receiver] += 1
                touched.add(receiver)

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
