"""What the control traffic costs."""

from collections import defaultdict
from typing import Any

from emu.protocol.messages import NAMES, Messages
from emu.protocol.wire import pack
from emu.results.statistics import ratio


class Overhead:
    def __init__(self, nodes: int) -> None:
        self.broadcasts = self.bytes = self.receptions = self.lost = 0
        self.broadcasts_by_node = [0] * nodes
        self.bytes_by_node = [0] * nodes
        self._by_kind: defaultdict[int, list[int]] = defaultdict(lambda: [0, 0])

    def count(self, sender: int, size: int, messages: Messages, neighbours: int, lost: int) -> None:
        self.broadcasts += 1
        self.bytes += size
        self.receptions += neighbours - lost
        self.lost += lost
        self.broadcasts_by_node[sender] += 1
        self.bytes_by_node[sender] += size
        for kind, body in messages.items():
            counts = self._by_kind[kind]
            counts[0] += 1
            counts[1] += 1 + len(pack(body))

    def totals(self) -> dict[str, Any]:
        by_type = {NAMES[kind]: {"broadcasts": n, "bytes": size} for kind, (n, size) in sorted(self._by_kind.items())}
        if self.broadcasts:
            header = self.bytes - sum(size for _, size in self._by_kind.values())
            by_type["header"] = {"broadcasts": self.broadcasts, "bytes": header}
        return {
            "broadcasts": self.broadcasts,
            "bytes": self.bytes,
            "receptions": self.receptions,
            "lost": self.lost,
            "by_type": by_type,
        }

    def summary(self, frames: int, delivered: int) -> dict[str, Any]:
        return {
            **self.totals(),
            "broadcasts_per_node_frame": ratio(self.broadcasts, len(self.broadcasts_by_node) * frames),
            "bytes_per_delivered_packet": ratio(self.bytes, delivered),
        }
