"""Packets into and out of the nodes' queues."""

from collections.abc import Callable, Container, Mapping, Sequence

from emu.channel.data import Sent
from emu.channel.repeats import Repeats, Verdict
from emu.coordinator.ledger import Ledger
from emu.coordinator.queues import Queues
from emu.node.queue import Inventory, Packet
from emu.results.delivery import Delivery
from emu.scenario import Scenario
from emu.traffic import Connection
from emu.transport.base import Port


class Forwarding:
    def __init__(
        self,
        scenario: Scenario,
        ports: Sequence[Port],
        queues: Queues,
        down: Container[int],
        ledger: Ledger,
        delivery: Delivery,
    ) -> None:
        self.ports = ports
        self.queues = queues
        self.ledger = ledger
        self.overloaded = False
        self._down = down
        self._delivery = delivery
        self.repeats = Repeats(scenario.channel.retries)
        self._max_queued = scenario.run.max_queued
        self._limit = scenario.traffic.queue_limit or 1 << 62

    def bear(self, slot: int, connection: Connection) -> bool:
        """The packets of this connection that are due. False if they would overload the run."""
        queues, delivery = self.queues, self._delivery
        source, first = connection.source, connection.generated
        count = 1 if connection.interval else connection.packets
        room, cause = self._limit - queues.lengths[source], "queue_full"
        taken = count if count < room else room
        if delivery.queued + taken > self._max_queued or len(self.ledger.open) > self._max_queued:
            self.overloaded = True
            return False
        connection.generated += count
        delivery.generated += count
        if source in self._down or not connection.routed:
            taken, cause = 0, "source_down" if source in self._down else "no_route"
        elif source == connection.destination:
            for number in range(first, first + count):
                self.ledger.arrive(slot, connection.id, number, slot)
            return True
        if taken:
            for number in range(first, first + taken):
                self.ports[source].accept((connection.destination, connection.id, number, slot, slot))
            if not queues.lengths[source]:
                delivery.waits.since[source] = slot
            queues.lengths[source] += taken
            queues.backlogged.add(source)
            queues.touched.add(source)
        if taken < count:
            self.ledger.drop(slot, source, connection.id, first + taken, first + count, cause)
        return True

    def judge(self, sent: Sent, outcomes: Sequence[int], acks: Sequence[int] | None) -> dict[int, Verdict]:
        """By their places, the transmissions that are anything but a first attempt that was acknowledged."""
        repeats, verdicts = self.repeats, {}
        for at, (sender, (receiver, packet)) in enumerate(sent):
            failed = outcomes[at] or (acks and acks[at])
            if failed or (sender, packet) in repeats.open:
                verdicts[at] = repeats.judge(sender, receiver, packet, not outcomes[at], not failed)
        return verdicts

    def settle(
        self,
        slot: int,
        sent: Sent,
        outcomes: Sequence[int],
        acks: Sequence[int] | None,
        verdicts: Mapping[int, Verdict],
    ) -> None:
        """After the transmissions of a slot."""
        delivery, queues, index = self._delivery, self.queues, -1
        lengths, waits = queues.lengths, delivery.waits
        delivery.transmissions += len(sent)
        for sender, (receiver, packet) in sent:
            delivery.sent_by_node[sender] += 1
            if verdicts and (index := index + 1) in verdicts:
                if not self._try_again(
                    slot, sender, packet, outcomes[index], acks[index] if acks else 0, verdicts[index]
                ):
                    continue
            else:
                queues.touched.add(sender)
                waits.end(sender, slot)
                lengths[sender] -= 1
                if not lengths[sender]:
                    queues.backlogged.remove(sender)
            destination, connection, number, born, ready = packet
            if slot >= delivery.warmup:
                delivery.nodal_delay.counts[slot - ready] += 1
            if receiver == destination:
                self.ledger.arrive(slot, connection, number, born)
            elif lengths[receiver] < self._limit:
                self.ports[receiver].accept((destination, connection, number, born, slot + 1))
                if not lengths[receiver]:
                    queues.backlogged.add(receiver)
                    waits.since[receiver] = slot + 1
                lengths[receiver] += 1
                queues.touched.add(receiver)
            else:
                self.ledger.lose(slot, receiver, connection, number, number + 1, "queue_full")

    def _try_again(self, slot: int, sender: int, packet: Packet, outcome: int, ack: int, verdict: Verdict) -> bool:
        """The sender's side of a failure or a repeat. Returns whether the receiver has a new packet."""
        delivery, queues = self._delivery, self.queues
        _, connection, number, _, _ = packet
        delivery.failures[outcome] += 1
        delivery.ack_failures[ack] += 1
        delivery.repeats += verdict.attempt > 1
        delivery.duplicates += not outcome and not verdict.is_new
        if not outcome:
            delivery.waits.end(sender, slot)
        if not verdict.is_done:
            self.ports[sender].put_back()
            if verdict.is_new:
                self.ledger.copy(connection, number)
            return verdict.is_new
        queues.touched.add(sender)
        queues.lengths[sender] -= 1
        if not queues.lengths[sender]:
            queues.backlogged.remove(sender)
            delivery.waits.end(sender, slot + 1)
        if not verdict.is_new:
            self.ledger.lose(slot, sender, connection, number, number + 1, "retries" if outcome or ack else "")
        return verdict.is_new

    def drop_queued(
        self, slot: int, node: int, inventory: Inventory, cause: str, keep: Callable[[int, int], bool]
    ) -> None:
        """Drop the packets of a node, but for those that `keep(node, destination)` saves."""
        queues, given_up = self.queues, set()
        for number, runs in sorted(inventory.items()):
            if not keep(node, destination := self.ledger.connection_of(number, runs[0][0]).destination):
                self.ports[node].discard(destination)
                given_up.add(destination)
                queues.touched.add(node)
                for first, end in runs:
                    self.ledger.lose(slot, node, number, first, end, cause)
                    queues.lengths[node] -= end - first
        if given_up:
            self.repeats.discard(lambda sender, packet: sender == node and packet[0] in given_up)
        if cause == "crash":
            self.repeats.switch_off(node)
        if not queues.lengths[node] and node in queues.backlogged:
            queues.backlogged.remove(node)
            self._delivery.waits.end(node, slot)
