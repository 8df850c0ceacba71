"""How long loads take to become known, and how old they are when a node acts on them.

All of it is read off the air. It rests on two things: every broadcast states its sender's load, and
a relay passes on every load that its sender has heard. A restart or a timeout makes a node forget, so with
those the two-hop times can be too short.
"""

from collections import defaultdict
from typing import Any

from emu.channel.control import Fate
from emu.channel.timeline import NS_PER_MS
from emu.coordinator.observer import Observer
from emu.coordinator.world import World
from emu.observers.knowledge import Origin, Ring
from emu.protocol.clock import Round
from emu.protocol.messages import RELAY, REQUEST, Broadcast
from emu.protocol.slots import NO_SLOTS, Schedule
from emu.results.folder import RunFolder
from emu.results.statistics import Histogram
from emu.topology.network import within_two_hops

MEASURES = ("one_hop_ms", "two_hop_ms", "acquisition_ms", "decision_age_ms")
_FORGET_FRAMES = 256


class NoPropagation(Observer):
    """Where no loads cross the air, the keys are still there."""

    def __init__(self, folder: RunFolder | None) -> None:
        self.times = {name: Histogram() for name in MEASURES}
        self._folder = folder

    def finish(self) -> dict[str, Any]:
        if self._folder:
            add = self._folder.table("propagation", ["measure", "ms", "count"])
            for name, histogram in self.times.items():
                for time_ns, count in sorted(histogram.counts.items()):
                    add(name, time_ns / NS_PER_MS, count)
        found = {name: histogram.summary(NS_PER_MS) for name, histogram in self.times.items()}
        return {"propagation": {**found, "unheard": None}}


class Propagation(NoPropagation):
    def __init__(self, world: World, folder: RunFolder | None, relays: bool) -> None:
        super().__init__(folder)
        self._world = world
        self._relays = relays
        self._neighbours = list(world.links.neighbours)
        self._origins: dict[int, Origin] = {}
        self._reassigned: set[int] = set()
        self._unrelayed: set[int] = set()
        """The origins that someone two hops away is behind on."""
        self._air: defaultdict[int, list[tuple[set[int], list[tuple[Ring, int]]]]] = defaultdict(list)
        """By round of arrival: the receivers of a broadcast, and what they learn from it."""
        self._round = -1
        self._now_ns = 0
        self._claims: dict[int, tuple[int, int, int]] = {}
        """Each node's latest claim: its number, when it was first requested, and its slots until one is won."""
        self._forget_in = _FORGET_FRAMES

    def frame_began(self, frame: int) -> None:
        world = self._world
        self._advance(world.timeline.first_round(frame))
        for node in world.touched | self._reassigned:
            self._sample(node, (world.queues[node], world.roster.schedules.get(node, NO_SLOTS).slots.bit_count()))
        self._reassigned.clear()
        self._unrelayed = {node for node in self._unrelayed if self._origins[node].far.is_behind()}
        if frame >= self._forget_in:
            self._forget_in = frame + _FORGET_FRAMES
            self._forget()

    def _sample(self, node: int, load: tuple[int, int]) -> None:
        origin = self._origins.get(node)
        if origin is None:
            near = self._neighbours[node]
            far = within_two_hops(self._neighbours, node) - near if self._relays else ()
            origin = self._origins[node] = Origin(near, far, (self.times["one_hop_ms"], self.times["two_hop_ms"]))
        if load == origin.load:
            return
        origin.load = load
        if load != origin.stated:
            origin.times.append(self._now_ns)
            self._unrelayed.add(node)
            return
        # The load is what the node last said, so whoever knows that is right again, with no broadcast.
        for ring in (origin.near, origin.far):
            ring.learn(set(ring.groups.get(origin.aired, ())), len(origin.times), self._now_ns)
        origin.aired = len(origin.times)

    def _advance(self, number: int) -> None:
        """Let everything arrive that does so up to this round."""
        timeline = self._world.timeline
        for due in sorted([due for due in self._air if due <= number]):
            time_ns = timeline.round_start(due)
            for receivers, news in self._air.pop(due):
                for ring, count in news:
                    ring.learn(receivers, count, time_ns)
        self._round, self._now_ns = number, timeline.round_start(number)

    def _forget(self) -> None:
        forgotten = {}
        for origin in self._origins.values():
            forgotten[origin.near] = forgotten[origin.far] = origin.forget()
        for arrivals in self._air.values():
            arrivals[:] = [(nodes, [(ring, n - forgotten[ring]) for ring, n in news]) for nodes, news in arrivals]

    def broadcast(self, now: Round, payload: bytes, broadcast: Broadcast, fate: Fate) -> None:
        if now.number != self._round:
            self._advance(now.number)
        sender, _, messages = broadcast
        origins, news = self._origins, []
        if origin := origins.get(sender):
            world = self._world
            origin.stated = (world.queues[sender], world.roster.schedules.get(sender, NO_SLOTS).slots.bit_count())
            origin.aired = len(origin.times)
            if origin.near.is_behind():
                news.append((origin.near, origin.aired))
        if RELAY in messages:
            for node in self._unrelayed & self._neighbours[sender]:
                for count, group in origins[node].near.groups.items():
                    if sender in group:
                        news.append((origins[node].far, count))
        if news:
            for number, receivers in fate.heard:
                self._air[number].append((set(receivers), news))
        if REQUEST in messages:
            claim = now.number - messages[REQUEST][0]
            if self._claims.get(sender, (None,))[0] != claim:
                self._claims[sender] = (claim, self._now_ns, messages[REQUEST][3])
                self._note_ages(now, sender)

    def _note_ages(self, now: Round, node: int) -> None:
        """A load's age runs from the start of the last frame at which it was true."""
        timeline, ages = self._world.timeline, self.times["decision_age_ms"].counts
        for other in self._world.links.two_hop[node] & self._origins.keys():
            origin = self._origins[other]
            ring = origin.near if other in self._neighbours[node] else origin.far
            if not ring.groups:
                continue
            known = ring.known_to(node)
            if known < len(origin.times):
                ages[self._now_ns - origin.times[known] + timeline.frame_ns] += 1
            elif origin.load != (0, 0):
                ages[now.step * timeline.round_ns] += 1

    def assigned(self, now: Round, node: int, schedule: Schedule) -> None:
        self._reassigned.add(node)
        claim, requested_ns, slots = self._claims.get(node, (0, 0, 0))
        if schedule.slots & slots:
            self._claims[node] = (claim, requested_ns, 0)
            self.times["acquisition_ms"].counts[self._world.timeline.round_start(now.number) - requested_ns] += 1

    def finish(self) -> dict[str, Any]:
        # The channel has already counted what is still in the air as received.
        self._advance(max(self._air, default=0))
        summary = super().finish()
        summary["propagation"]["unheard"] = sum(o.near.unheard() + o.far.unheard() for o in self._origins.values())
        return summary
