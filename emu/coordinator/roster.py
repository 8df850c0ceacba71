"""Who owns which slot, and the audit of that."""

from collections.abc import Iterable, Sequence, Set
from math import gcd

from emu.channel.links import Links
from emu.errors import RunError
from emu.limits import MAX_PERIOD
from emu.protocol.slots import NO_SLOTS, Schedule, members


class Roster:
    """The schedules that the nodes have declared.

    The audit looks for conflicts when a schedule changes, so a frame costs nothing while there are none.
    """

    def __init__(self, links: Links, names: Sequence[str]) -> None:
        self.schedules: dict[int, Schedule] = {}
        """Of the nodes that own any slot."""
        self._links = links
        self._names = names
        self._owners: dict[int, list[set[int]]] = {}
        """By period, then by slot in the period."""
        self._overlapping: set[tuple[int, int]] = set()
        self._changed: set[int] = set()
        """The nodes whose new slots may overlap those of another within two hops."""

    def assign(self, node: int, schedule: Schedule) -> None:
        period, slots = schedule
        if not (type(period) is type(slots) is int and 0 < period <= MAX_PERIOD and slots >> period == 0):
            raise RunError(
                f"node {self._names[node]} was given {schedule!r:.200}. The period must be a whole number "
                f"from 1 to {MAX_PERIOD:,}, and the slots an integer with bit s for slot s of that period."
            )
        before = self.schedules.pop(node, NO_SLOTS)
        kept = before.slots & schedule.slots if before.period == schedule.period else 0
        for slot in members(before.slots & ~kept):
            self._owners[before.period][slot].remove(node)
        if schedule.slots:
            self.schedules[node] = schedule
            if schedule.period not in self._owners:
                self._owners[schedule.period] = [set() for _ in range(schedule.period)]
            for slot in members(schedule.slots & ~kept):
                owners = self._owners[schedule.period][slot]
                if len(self._owners) > 1 or not self._links.two_hop[node].isdisjoint(owners):
                    self._changed.add(node)
                owners.add(node)

    def recheck(self, nodes: Iterable[int]) -> None:
        """These nodes may have come within two hops of others."""
        self._changed.update(nodes)

    def longest_period(self) -> int | None:
        """Of all schedules so far."""
        return max(self._owners, default=None)

    def owners(self, first: int, end: int) -> Iterable[Set[int]]:
        """The owners of each slot from `first` up to `end`."""
        windows = []
        for period, by_slot in self._owners.items():
            start = first % period
            window = by_slot[start : start + end - first]
            while len(window) < end - first:
                window += by_slot[: end - first - len(window)]
            windows.append(window)
        if len(windows) == 1:
            return windows[0]
        return [set.union(*parts) for parts in zip(*windows, strict=True)] or [set()] * (end - first)

    def owners_of(self, slot: int) -> Set[int]:
        return next(iter(self.owners(slot, slot + 1)))

    def conflicts(self, first: int, length: int) -> int:
        """Over `length` slots from `first`: how often two nodes within two hops own the same slot."""
        if not (self._changed or self._overlapping):
            return 0
        schedules = self.schedules
        if self._changed:
            for node in self._changed & schedules.keys():
                mine = schedules[node]
                for other in self._links.two_hop[node]:
                    if other in schedules and _ever_overlap(mine, schedules[other]):
                        self._overlapping.add((min(node, other), max(node, other)))
            self._changed.clear()
        count = 0
        for a, b in list(self._overlapping):
            first_one, second = schedules.get(a, NO_SLOTS), schedules.get(b, NO_SLOTS)
            if b in self._links.two_hop[a] and _ever_overlap(first_one, second):
                count += (first_one.window(first, length) & second.window(first, length)).bit_count()
            else:
                self._overlapping.remove((a, b))
        return count


class Audit:
    """The conflicts of a run so far."""

    def __init__(self, roster: Roster, frame_slots: int) -> None:
        self.conflicts = 0
        self.last_frame: int | None = None
        self._roster = roster
        self._frame_slots = frame_slots

    def check(self, first: int, end: int) -> None:
        """The slots from `first` up to `end` have gone by."""
        if found := self._roster.conflicts(first, end - first):
            self.conflicts += found
            self.last_frame = (end - 1) // self._frame_slots


def _ever_overlap(a: Schedule, b: Schedule) -> bool:
    if a.period == b.period:
        return bool(a.slots & b.slots)
    # By the Chinese remainder theorem, two slots meet if they agree modulo the periods' common divisor.
    common = gcd(a.period, b.period)
    return not {slot % common for slot in members(a.slots)}.isdisjoint(s % common for s in members(b.slots))
