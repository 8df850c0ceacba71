"""What became of the traffic, by packet and by connection."""

from collections.abc import Sequence
from typing import Any

from emu.channel.data import COLLIDED, LOST
from emu.results.folder import RunFolder
from emu.results.statistics import Histogram, Tally, ratio
from emu.traffic import Connection

_COLUMNS = [
    *("connection", "source", "destination", "hops", "start", "packets", "generated", "delivered"),
    *("delivery_time", "throughput", "delay_mean"),
]


class Delivery:
    def __init__(self, names: Sequence[str], warmup: int, folder: RunFolder | None) -> None:
        self.generated = self.delivered = self.transmissions = 0
        self.sent_by_node = [0] * len(names)
        self.failures = [0, 0, 0]
        """Transmissions that failed, by their outcome."""
        self.warmup = warmup
        self.delay = Histogram()
        self.nodal_delay = Histogram()
        self._folder = folder
        self._finished = 0
        self._names = names
        self._started = 0
        self._delivery_time, self._throughput, self._mean_delay = Tally(), Tally(), Tally()
        self._table = folder.table("connections", _COLUMNS) if folder else None

    @property
    def collisions(self) -> int:
        return self.failures[COLLIDED]

    def close(self, connection: Connection) -> None:
        """Account for a connection that has ended, or that the end of the run cut short."""
        self._started += 1
        time = throughput = None
        if connection.delivered == connection.packets:
            time = connection.last_arrival - connection.start
            # One packet can be born and delivered in the same slot, which it then fills.
            throughput = connection.packets / max(time, 1)
            self._finished += 1
            if connection.last_arrival >= self.warmup:
                self._delivery_time.add(time)
                self._throughput.add(throughput)
        delay = ratio(connection.total_delay, connection.measured)
        if delay is not None:
            self._mean_delay.add(delay)
        if self._table:
            ends = self._names[connection.source], self._names[connection.destination]
            plan = connection.hops, connection.start, connection.packets
            self._table(
                connection.id,
                *ends,
                *plan,
                connection.generated,
                connection.delivered,
                time,
                throughput,
                delay,
            )

    def distributions(self) -> dict[str, dict[int, int]]:
        """How many packets, or hops, had each delay."""
        return {"delay": dict(self.delay.counts), "nodal_delay": dict(self.nodal_delay.counts)}

    def summary(self, queued: int, slots: int) -> dict[str, Any]:
        if self._folder:
            add = self._folder.table("delays", ["slots", "packets", "hops"])
            for value in sorted({*self.delay.counts, *self.nodal_delay.counts}):
                add(value, self.delay.counts.get(value, 0), self.nodal_delay.counts.get(value, 0))
        return {
            "connections": {"started": self._started, "finished": self._finished},
            "packets": {
                "generated": self.generated,
                "delivered": self.delivered,
                "queued": queued,
                "dropped": 0,
            },
            "delivery_time": self._delivery_time.summary(),
            "throughput": self._throughput.summary(),
            "delay": {**self.delay.summary(), "fairness": self._mean_delay.fairness()},
            "nodal_delay": self.nodal_delay.summary(),
            "network_throughput": ratio(self.delay.total(), max(0, slots - self.warmup)),
            "data": {"transmissions": self.transmissions, "lost": self.failures[LOST]},
            "collisions": self.collisions,
        }
