"""When connections begin, and when their packets are born."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from heapq import heappop, heappush
from typing import TypeAlias

from emu.channel.traffic_clock import TrafficClock
from emu.traffic import Connection

NEVER = 1 << 62

Begin: TypeAlias = Callable[[Connection], None]
Bear: TypeAlias = Callable[[int, Connection], bool]
"""Given the slot. If it returns False, nothing is ever born again."""


class Sources:
    def __init__(self, connections: Iterable[Connection], clock: TrafficClock) -> None:
        self._clock = clock
        self._upcoming = iter(connections)
        self._next = next(self._upcoming, None)
        self._births: defaultdict[float, list[Connection]] = defaultdict(list)
        self._birth_ticks: list[float] = []
        self._look_ahead()

    @property
    def all_begun(self) -> bool:
        return self._next is None

    def _look_ahead(self) -> None:
        self._tick: float = self._next.start if self._next else NEVER
        if self._birth_ticks and self._birth_ticks[0] < self._tick:
            self._tick = self._birth_ticks[0]
        self.next_birth = NEVER if self._tick == NEVER else self._clock.slot(self._tick)
        """The first slot in which the next packet could be sent."""

    def give_birth(self, slot: int, begin: Begin, bear: Bear, before_ns: int | None = None) -> None:
        """To the packets whose first slot this is, or those of them that are born before that time."""
        while self.next_birth == slot and (before_ns is None or self._clock.time_ns(self._tick) < before_ns):
            due = self._births.pop(self._tick, [])
            if due:
                heappop(self._birth_ticks)
            while self._next is not None and self._next.start == self._tick:
                self._next.first_slot, self._next.start_ns = slot, self._clock.time_ns(self._tick)
                begin(self._next)
                due.append(self._next)
                self._next = next(self._upcoming, None)
            for connection in due:
                if not bear(slot, connection):
                    self.next_birth = NEVER
                    return
                if connection.generated < connection.packets:
                    later = connection.birth(connection.generated)
                    if later not in self._births:
                        heappush(self._birth_ticks, later)
                    self._births[later].append(connection)
            self._look_ahead()
