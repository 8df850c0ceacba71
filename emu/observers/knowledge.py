"""Who knows how much of one node's history of loads."""

from collections.abc import Collection, Iterable, Set

from emu.results.statistics import Histogram


class Ring:
    """The nodes at one distance from an origin, grouped by how many of its changes they know of."""

    def __init__(self, members: Iterable[int], times: list[int], delays: Histogram) -> None:
        self.groups = {0: members} if (members := set(members)) else {}
        self._times = times
        self._delays = delays.counts

    def known_to(self, node: int) -> int:
        for known, group in self.groups.items():
            if node in group:
                return known
        raise KeyError(node)

    def learn(self, nodes: Set[int], count: int, now_ns: int) -> None:
        """These nodes, as far as they are in the ring, now know of the first `count` changes."""
        groups = self.groups
        for known in tuple(groups):
            if known < count and not groups[known].isdisjoint(nodes):
                learners = groups[known] & nodes
                for time_ns in self._times[known:count]:
                    self._delays[now_ns - time_ns] += len(learners)
                groups[known] -= learners
                if not groups[known]:
                    del groups[known]
                groups.setdefault(count, set()).update(learners)

    def is_behind(self) -> bool:
        return len(self.groups) > (len(self._times) in self.groups)

    def unheard(self) -> int:
        return sum((len(self._times) - known) * len(group) for known, group in self.groups.items())


class Origin:
    def __init__(
        self, neighbours: Collection[int], two_hops_off: Iterable[int], delays: tuple[Histogram, Histogram]
    ) -> None:
        self.times: list[int] = []
        """When its load changed."""
        self.near = Ring(neighbours, self.times, delays[0])
        self.far = Ring(two_hops_off, self.times, delays[1])
        self.load = self.stated = (0, 0)
        self.aired = 0
        """How many of the changes came before its last broadcast."""

    def forget(self) -> int:
        """Drop the changes that everyone knows of. Returns their number."""
        count = min([self.aired, *self.near.groups, *self.far.groups])
        del self.times[:count]
        self.aired -= count
        for ring in (self.near, self.far):
            ring.groups = {known - count: group for known, group in ring.groups.items()}
        return count
