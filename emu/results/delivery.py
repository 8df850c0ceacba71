"""What became of the traffic, by packet and by connection."""

from collections.abc import Callable, Sequence
from typing import Any

from emu.channel.signals import COLLIDED, CUT_OFF, LOST
from emu.channel.timeline import Timeline
from emu.channel.traffic_clock import TrafficClock
from emu.radio.units import NS_PER_MS
from emu.results.folder import RunFolder
from emu.results.paper import PaperColumns
from emu.results.statistics import Histogram, Tally, ratio
from emu.results.waits import Waits
from emu.traffic import Connection, Stream

_COLUMNS = [
    *("connection", "source", "destination", "hops", "start", "packets", "generated", "delivered"),
    *("delivery_time", "throughput", "delay_mean", "dropped"),
]


class Delivery:
    def __init__(
        self,
        names: Sequence[str],
        warmup: int,
        folder: RunFolder | None,
        timeline: Timeline,
        clock: TrafficClock,
        control_bytes: Callable[[], int],
    ) -> None:
        self.generated = self.delivered = self.dropped = self.transmissions = 0
        self.drops = {"crash": 0, "source_down": 0, "no_route": 0, "retries": 0, "queue_full": 0, "left": 0}
        self.repeats = self.duplicates = 0
        self.control_meanwhile = 0
        """The control bytes that went on the air while a connection was under way, summed over those measured."""
        self._control_bytes = control_bytes
        self._timeline = timeline
        self._clock = clock
        self._total_ns = self._longest_ns = 0
        self.sent_by_node = [0] * len(names)
        self.unused_bytes = [0] * len(names)
        """By node: the room that IP packets left in the slots in which it sent them."""
        self.failures = [0] * (CUT_OFF + 1)
        """Transmissions that failed, by their outcome. The first place is unused."""
        self.ack_failures = [0] * (CUT_OFF + 1)
        self.warmup = warmup
        self.delay = Histogram()
        self._delay_ns = Histogram()
        self.nodal_delay = Histogram()
        self.waits = Waits(len(names), warmup)
        self._paper = PaperColumns(warmup)
        self._folder = folder
        self._names = names
        self._started = self._unserved = 0
        self._oldest_birth: int | None = None
        """The first slot of the oldest packet that is left queued."""
        self.delivery_time, self._throughput, self._mean_delay = Tally(), Tally(), Tally()
        self._table = folder.table("connections", _COLUMNS) if folder else None

    @property
    def queued(self) -> int:
        return self.generated - self.delivered - self.dropped

    @property
    def collisions(self) -> int:
        return self.failures[COLLIDED]

    def begin(self, connection: Connection) -> None:
        connection.control_before = self._control_bytes()

    def time_packet(self, connection: Connection, number: int, born: int, arrived: int) -> None:
        self.delay.counts[arrived - born] += 1
        if type(connection) is Stream:
            self._delay_ns.counts[self._timeline.slot_end(arrived) - connection.births[number][1]] += 1
            self._delay_ns.bound()
            return
        self._delay_ns.counts[self._timeline.slot_end(arrived) - self._clock.time_ns(connection.birth(number))] += 1
        if not connection.measured:
            connection.first_measured = arrived
        connection.measured += 1
        connection.total_delay += arrived - born

    def close(self, connection: Connection, slot: int) -> None:
        """Account for a connection that ended in this slot, or that the end of the run cut short."""
        self.delay.bound()
        self._delay_ns.bound()
        self.nodal_delay.bound()
        if type(connection) is Stream:
            # It has no length of its own, and so no time in which it could be said to finish.
            self._left_queued(next((first_slot for first_slot, _ in connection.births.values()), None))
            return
        self._paper.add(connection, self._clock.lead(connection.start))
        time = throughput = None
        if connection.delivered == connection.packets:
            time = connection.last_arrival - connection.first_slot
            # The slot of the last arrival counts too, or one link could carry two packets a slot.
            throughput = connection.packets / (time + 1)
        if (born := connection.oldest_birth()) is not None:
            self._left_queued(self._clock.slot(born))
        if slot >= self.warmup:
            self._started += 1
            self._unserved += connection.generated > 0 and not connection.delivered
            if time is not None and throughput is not None:
                self._finish(connection, time, throughput)
        delay = ratio(connection.total_delay, connection.measured)
        if delay is not None:
            self._mean_delay.add(delay)
        if self._table:
            ends = self._names[connection.source], self._names[connection.destination]
            had_route = connection.hops or connection.source == connection.destination
            plan = connection.hops if had_route else None, connection.first_slot, connection.packets
            self._table(
                connection.id,
                *ends,
                *plan,
                connection.generated,
                connection.delivered,
                time,
                throughput,
                delay,
                connection.dropped,
            )

    def _left_queued(self, born: int | None) -> None:
        if born is not None and (self._oldest_birth is None or born < self._oldest_birth):
            self._oldest_birth = born

    def _finish(self, connection: Connection, time: int, throughput: float) -> None:
        self.delivery_time.add(time)
        self._throughput.add(throughput)
        self.control_meanwhile += self._control_bytes() - connection.control_before
        time_ns = self._timeline.slot_end(connection.last_arrival) - connection.start_ns
        self._total_ns, self._longest_ns = self._total_ns + time_ns, max(self._longest_ns, time_ns)

    def distributions(self) -> dict[str, dict[int, int]]:
        """How many packets, or hops, had each delay."""
        return {"delay": dict(self.delay.counts), "nodal_delay": dict(self.nodal_delay.counts)}

    def summary(self, queued: int, slots: int) -> dict[str, Any]:
        if self._folder:
            add = self._folder.table("delays", ["slots", "packets", "hops"])
            for value in sorted({*self.delay.counts, *self.nodal_delay.counts}):
                add(value, self.delay.counts.get(value, 0), self.nodal_delay.counts.get(value, 0))
        in_ms = self._delay_ns.summary(NS_PER_MS)
        return {
            "connections": {"started": self._started, "finished": self.delivery_time.count, "unserved": self._unserved},
            "packets": {
                "generated": self.generated,
                "delivered": self.delivered,
                "queued": queued,
                "dropped": self.dropped,
                "delivered_share": ratio(self.delivered, self.generated),
                "oldest_queued": None if self._oldest_birth is None else slots - self._oldest_birth,
            },
            "drops": dict(self.drops),
            "delivery_time": {
                **self.delivery_time.summary(),
                "mean_ms": ratio(self._total_ns / NS_PER_MS, self.delivery_time.count),
                "max_ms": self._longest_ns / NS_PER_MS or None,
            },
            "throughput": self._throughput.summary(),
            "delay": {
                **self.delay.summary(),
                "mean_ms": in_ms["mean"],
                "p99_ms": in_ms["p99"],
                "fairness": self._mean_delay.fairness(),
            },
            "nodal_delay": self.nodal_delay.summary(),
            "network_throughput": ratio(self.delay.total(), max(0, slots - self.warmup)),
            "paper": self._paper.summary(),
            "data": {
                "transmissions": self.transmissions,
                "lost": self.failures[LOST] + self.failures[CUT_OFF],
                "repeats": self.repeats,
                "duplicates": self.duplicates,
                "acks_lost": self.ack_failures[LOST] + self.ack_failures[CUT_OFF],
                "acks_collided": self.ack_failures[COLLIDED],
            },
            "collisions": self.collisions,
        }
