"""The loads two hops away, as the neighbours' relays give them."""

from collections.abc import Collection
from typing import TypeAlias

Load: TypeAlias = tuple[int, int, int, int]
"""What a node said of itself: its id, the version of this statement, its queue length and its slots."""

Relay: TypeAlias = tuple[int, tuple[Load, ...]]
"""The slots that its sender has promised, and the loads around it."""

VERSIONS = 128
"""Versions wrap, so that they take one byte. They rank relayed copies, and safety does not rest on them."""


def is_newer(version: int, than: int) -> bool:
    return 0 < (version - than) % VERSIONS < VERSIONS // 2


class Relays:
    """Each neighbour's last relay.

    A relay that leaves a node out says nothing about it, so one old relay keeps a released load alive.
    With a `life`, what was said expires once something is heard that was sent more than that many rounds later.
    """

    def __init__(self, node: int, life: int = 0) -> None:
        self.last: dict[int, Relay] = {}
        self._node = node
        self.life = life
        self.live_from = 0
        """What was said before this round has expired."""
        self._sent_in: dict[int, int] = {}
        self._merged: tuple[int, dict[int, Load], int] | None = None

    def hear(self, sender: int, number: int, relay: Relay) -> None:
        self.last[sender], self._sent_in[sender], self._merged = relay, number, None

    def expire(self, newest: int) -> None:
        self.live_from = max(self.live_from, newest - self.life)
        for sender in [sender for sender, number in self._sent_in.items() if number < self.live_from]:
            self.forget(sender)

    def forget(self, sender: int) -> None:
        self.last.pop(sender, None)
        self._sent_in.pop(sender, None)
        self._merged = None

    def merged(self, heard: Collection[int]) -> tuple[dict[int, Load], int]:
        """The newest relayed load of each node, and the promised slots.

        The neighbours that were `heard` are left out, as their own word outranks what is said about them.
        """
        if self._merged is None or self._merged[0] != len(heard):
            loads: dict[int, Load] = {}
            promised, heard_of, me = 0, set[Load](), self._node
            for slots, relayed in self.last.values():
                promised |= slots
                heard_of.update(relayed)
            for load in sorted([load for load in heard_of if load[0] not in heard and load[0] != me]):
                known = loads.get(load[0])
                if known is None or is_newer(load[1], known[1]):
                    loads[load[0]] = load
            self._merged = len(heard), loads, promised
        return self._merged[1:]
