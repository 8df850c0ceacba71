"""A node's packets and next hops."""

from collections import deque
from typing import TypeAlias

Packet: TypeAlias = tuple[int, int, int, int, int]
"""Its destination, its connection, its number in that, the slot of its birth, and its first slot in this queue."""

Transmission: TypeAlias = tuple[int, Packet]
"""The next hop, and the packet sent to it."""


class PacketQueue:
    """First in, first out, for all destinations together."""

    def __init__(self) -> None:
        self.packets: deque[Packet] = deque()
        self.next_hops: dict[int, int] = {}
        self._last: Packet | None = None

    def __len__(self) -> int:
        return len(self.packets)

    def take(self) -> Transmission | None:
        """Remove the oldest packet, to send it."""
        if not self.packets:
            return None
        packet = self._last = self.packets.popleft()
        return self.next_hops[packet[0]], packet

    def put_back(self) -> None:
        """The last packet was not acknowledged: it keeps its place."""
        if self._last is not None:
            self.packets.appendleft(self._last)
            self._last = None
