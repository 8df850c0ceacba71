"""What the control traffic costs."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from emu.channel.fates import Fate
from emu.protocol.messages import COLOUR_REQUEST, REQUEST, Broadcast
from emu.protocol.wire import header_size, message_size
from emu.results.measured import Counts
from emu.results.statistics import ratio

_REQUESTS = {REQUEST, COLOUR_REQUEST}


class Overhead:
    def __init__(self, nodes: int, kind_names: Sequence[str]) -> None:
        self._names = kind_names
        self.broadcasts = self.bytes = self.receptions = self.lost = self.collided = self.repeats = 0
        self.deferred = self.expired = self.fragments = self.piggybacked_bytes = 0
        self._claims: dict[tuple[int, int], int] = {}
        self.broadcasts_by_node = [0] * nodes
        self.bytes_by_node = [0] * nodes
        self._by_kind: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])

    def blank(self) -> "Overhead":
        """To count a set-up phase apart."""
        return Overhead(len(self.bytes_by_node), self._names)

    def count(self, broadcast: Broadcast, size: int, fate: Fate) -> None:
        sender, number, messages = broadcast
        self.broadcasts += 1
        self.bytes += size
        for _, receivers in fate.heard:
            self.receptions += len(receivers)
        self.lost += len(fate.lost)
        self.collided += len(fate.collided)
        self.broadcasts_by_node[sender] += 1
        self.bytes_by_node[sender] += size
        # The first message is the longest as a rule, and takes what is left, which saves encoding it again.
        rest, first = size - header_size(sender, number, len(messages)), None
        for kind, body in messages.items():
            counts = self._by_kind[kind]
            counts[0] += 1
            if first is None:
                first = counts
            else:
                counts[1] += (taken := message_size(body))
                rest -= taken
            if kind in _REQUESTS:
                self.repeats += self._claims.get((sender, kind)) == number - body[0]
                self._claims[sender, kind] = number - body[0]
        if first is not None:
            first[1] += rest

    def on_air(self, header_bytes: int) -> int:
        return self.bytes + header_bytes * self.broadcasts

    def totals(self) -> dict[str, Any]:
        by_type = {
            self._names[kind]: {"broadcasts": n, "bytes": size} for kind, (n, size) in sorted(self._by_kind.items())
        }
        if self.broadcasts:
            header = self.bytes - sum(size for _, size in self._by_kind.values())
            by_type["header"] = {"broadcasts": self.broadcasts, "bytes": header}
        return {
            "broadcasts": self.broadcasts,
            "bytes": self.bytes,
            "receptions": self.receptions,
            "lost": self.lost,
            "collided": self.collided,
            "repeats": self.repeats,
            "deferred": self.deferred,
            "expired": self.expired,
            "fragments": self.fragments,
            "piggybacked_bytes": self.piggybacked_bytes,
            "by_type": by_type,
        }

    def summary(self, measured: Counts) -> dict[str, Any]:
        return {
            **self.totals(),
            "broadcasts_per_node_frame": ratio(sum(measured.broadcasts), len(measured.broadcasts) * measured.frames),
            "bytes_per_delivered_packet": ratio(sum(measured.bytes), measured.delivered),
        }
