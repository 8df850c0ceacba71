"""What became of the traffic, by packet and by connection."""

from collections.abc import Sequence
from typing import Any

from emu.results.folder import RunFolder
from emu.results.statistics import Histogram, Tally, ratio
from emu.traffic import Connection

_COLUMNS = [
    *("connection", "source", "destination", "hops", "start", "packets", "generated", "delivered"),
    *("delivery_time", "throughput", "delay_mean"),
]


class Delivery:
    def __init__(self, names: Sequence[str], folder: RunFolder | None) -> None:
        self.generated = self.delivered = self.transmissions = self.lost = self.collisions = 0
        self.delay = Histogram()
        self._names = names
        self._started = 0
        self._delivery_time, self._throughput, self._mean_delay = Tally(), Tally(), Tally()
        self._table = folder.table("connections", _COLUMNS) if folder else None

    def close(self, connection: Connection) -> None:
        """Account for a connection that has ended, or that the end of the run cut short."""
        self._started += 1
        time = throughput = None
        if connection.delivered == connection.packets:
            time = connection.last_arrival - connection.start
            # One packet can be born and delivered in the same slot, which it then fills.
            throughput = connection.packets / max(time, 1)
            self._delivery_time.add(time)
            self._throughput.add(throughput)
        delay = ratio(connection.total_delay, connection.delivered)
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

    def summary(self, queued: int) -> dict[str, Any]:
        return {
            "connections": {"started": self._started, "finished": self._delivery_time.count},
            "packets": {
                "generated": self.generated,
                "delivered": self.delivered,
                "queued": queued,
                "dropped": 0,
            },
            "delivery_time": self._delivery_time.summary(),
            "throughput": self._throughput.summary(),
            "delay": {**self.delay.summary(), "fairness": self._mean_delay.fairness()},
            "data": {"transmissions": self.transmissions, "lost": self.lost},
            "collisions": self.collisions,
        }
