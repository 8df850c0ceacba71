"""When connections begin, and when their packets are born."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from heapq import heappop, heappush

from emu.traffic import Connection

NEVER = 1 << 62


class Sources:
    def __init__(self, connections: Iterable[Connection]) -> None:
        self._upcoming = iter(connections)
        self._next = next(self._upcoming, None)
        self._births: defaultdict[int, list[Connection]] = defaultdict(list)
        self._birth_slots: list[int] = []
        self.next_birth = self._next.start if self._next else NEVER

    @property
    def all_begun(self) -> bool:
        return self._next is None

    def give_birth(self, slot: int, begin: Callable[[Connection], None], bear: Callable[[Connection], bool]) -> None:
        """In the slot `next_birth`. If `bear` returns False, nothing is ever born again."""
        due = self._births.pop(slot, [])
        if due:
            heappop(self._birth_slots)
        while self._next is not None and self._next.start == slot:
            begin(self._next)
            due.append(self._next)
            self._next = next(self._upcoming, None)
        for connection in due:
            if not bear(connection):
                self.next_birth = NEVER
                return
            if connection.generated < connection.packets:
                later = slot + connection.interval
                if later not in self._births:
                    heappush(self._birth_slots, later)
                self._births[later].append(connection)
        self.next_birth = self._next.start if self._next else NEVER
        if self._birth_slots and self._birth_slots[0] < self.next_birth:
            self.next_birth = self._birth_slots[0]
