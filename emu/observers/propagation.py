"""How long loads take to become known, and how old they are when a node acts on them.

What a node knows is taken from its own notes, never inferred from what reached it: a stale relay, a restart or a
timeout can leave it believing something else. docs/overhead.md defines each figure.
"""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import repeat
from typing import Any

from emu.channel.reach import Reach
from emu.channel.timeline import Timeline
from emu.coordinator.observer import Observer
from emu.coordinator.queues import Queues
from emu.observers.knowledge import KEPT, Belief, Origin
from emu.protocol.clock import Round
from emu.protocol.messages import LOAD, REMINDER, REQUEST, Broadcast, Messages
from emu.protocol.notes import DECIDED, KNOWS, STATE, Note
from emu.protocol.slots import NO_SLOTS, Schedule
from emu.radio.units import NS_PER_MS
from emu.results.folder import RunFolder
from emu.results.statistics import Histogram

MEASURES = ("one_hop_ms", "two_hop_ms", "acquisition_ms", "decision_age_ms")
_GONE = object()


class NoPropagation(Observer):
    """Where no loads cross the air, or nobody asked, the keys are still there."""

    def __init__(self, folder: RunFolder | None) -> None:
        self.times = {name: Histogram() for name in MEASURES}
        self._folder = folder

    def unheard(self) -> int | None:
        return None

    def finish(self) -> dict[str, Any]:
        if self._folder:
            add = self._folder.table("propagation", ["measure", "ms", "count"])
            for name, histogram in self.times.items():
                for time_ns, count in sorted(histogram.counts.items()):
                    add(name, time_ns / NS_PER_MS, count)
        found = {name: histogram.summary(NS_PER_MS) for name, histogram in self.times.items()}
        return {"propagation": {**found, "unheard": self.unheard()}}


class Propagation(NoPropagation):
    """Of a state that the scheduler names itself, and that each of its broadcasts states."""

    def __init__(self, timeline: Timeline, reach: Reach, folder: RunFolder | None, hops: int) -> None:
        super().__init__(folder)
        self._timeline = timeline
        self._reach = reach
        self._hops = hops
        self._origins: defaultdict[int, Origin] = defaultdict(Origin)
        self._beliefs: dict[int, dict[int, Belief]] = {}
        """By listener, then by origin."""
        self._up_since_ns = [0] * len(reach.neighbours)
        self._claims: dict[int, tuple[int, int]] = {}
        """The slots of each node's latest request until one is won, and when it was first sent."""
        self._unsent: dict[int, int] = {}
        """The slots of claims that have yet to be requested."""

    def _value(self, words: Any) -> Any:
        """What is true of a node if these words are."""
        return words

    def _words(self, node: int, messages: Messages) -> Hashable:
        return self._origins[node].value

    def _beliefs_of(self, node: int) -> dict[int, Belief]:
        if node not in self._beliefs:
            self._beliefs[node] = {
                other: Belief(self._origins[other], hops, self.times[MEASURES[hops - 1]].counts)
                for other, hops in self._around(node).items()
            }
        return self._beliefs[node]

    def _around(self, node: int) -> dict[int, int]:
        neighbours = self._reach.neighbours
        far = set[int]().union(*map(neighbours.__getitem__, neighbours[node])) - {node} if self._hops > 1 else ()
        return dict.fromkeys(far, 2) | dict.fromkeys(neighbours[node], 1)

    def _time_if_measured(self, now: Round) -> int | None:
        return self._timeline.round_start(now.number) if max(0, now.frame) >= self._timeline.measured_from else None

    def noted(self, number: int, notes: Sequence[tuple[int, Sequence[Note]]]) -> None:
        now, now_ns, states = self._timeline.round(number), self._timeline.round_start(number), []
        for node, written in notes:
            for note in written:
                if note[0] == KNOWS:
                    self._knows(node, note, now_ns if note[1] == number else self._timeline.round_start(note[1]))
                elif note[0] == DECIDED:
                    self._decided(now, node, note[1])
                elif note[0] == STATE:
                    states.append((node, note[1]))
        # Last, so that all decisions of a round are held against the truth as the round began.
        for node, value in states:
            self._stated(now, node, value)

    def _stated(self, now: Round, node: int, value: Hashable) -> None:
        self._origins[node].become(value, now.frame)
        self._origins[node].sample(self._time_if_measured(now))

    def _knows(self, listener: int, note: Note, now_ns: int) -> None:
        _, number, new, gone = note
        beliefs, up_since_ns = self._beliefs.get(listener) or self._beliefs_of(listener), self._up_since_ns[listener]
        for node, words in [*new, *zip(gone, repeat(_GONE))] if gone else new:
            if belief := beliefs.get(node):
                for time_ns in belief.lose(number) if words is _GONE else belief.learn(words, number):
                    if time_ns >= up_since_ns:
                        belief.delays[now_ns - time_ns] += 1

    def _decided(self, now: Round, node: int, slots: int) -> None:
        if node in self._claims:
            # The last claim may be won in this very round, but not with slots that are being claimed again.
            self._claims[node] = self._claims[node][0] & ~slots, self._claims[node][1]
        now_ns = self._time_if_measured(now)
        if now_ns is None:
            return
        self._unsent[node] = slots
        ages = self.times["decision_age_ms"].counts
        for belief in self._beliefs_of(node).values():
            origin, believed = belief.origin, None if belief.entry is None else self._value(belief.entry)
            if believed == origin.value:
                if believed is None and origin.changed_in < now.frame:
                    continue
                frame = now.frame
            elif believed in origin.true_in:
                frame = origin.true_in[believed]
            else:
                # Pieced together from several broadcasts, and never true as a whole.
                frame = self._timeline.round(belief.since).frame
            ages[now_ns - self._timeline.frame_start(frame)] += 1

    def said(self, now: Round, broadcast: Broadcast) -> None:
        sender, number, messages = broadcast
        self._state(sender, number, self._words(sender, messages))
        if sender in self._unsent and REQUEST in messages:
            self._claims[sender] = self._unsent.pop(sender) & messages[REQUEST][3], self._timeline.round_start(number)

    def assigned(self, now: Round, node: int, schedule: Schedule) -> None:
        if node in self._claims and schedule.slots & self._claims[node][0]:
            requested_ns = self._claims.pop(node)[1]
            self.times["acquisition_ms"].counts[self._timeline.round_start(now.number) - requested_ns] += 1

    def _state(self, node: int, number: int, words: Hashable) -> None:
        origin = self._origins[node]
        origin.state(number, words)
        if len(origin.statements) > 2 * KEPT:
            origin.forget(self._value(self._beliefs_of(other)[node].entry) for other in self._around(node))

    def crashed(self, frame: int, node: int) -> None:
        now, origin = self._timeline.opening(frame), self._origins[node]
        origin.become(None, frame - 1)
        origin.sample(self._time_if_measured(now))
        self._state(node, now.number, None)
        for belief in self._beliefs_of(node).values():
            belief.entry = None
        self._claims.pop(node, None)

    def restarted(self, frame: int, node: int) -> None:
        self._up_since_ns[node] = self._timeline.frame_start(frame)

    def unheard(self) -> int:
        pairs = sum((o.changes + len(o.untold)) * len(self._around(node)) for node, o in self._origins.items())
        return pairs - self.times["one_hop_ms"].total() - self.times["two_hop_ms"].total()


class LoadPropagation(Propagation):
    """Of the queue length and the number of slots, which a `Reservation` states. The truth is the coordinator's."""

    def __init__(
        self,
        timeline: Timeline,
        reach: Reach,
        folder: RunFolder | None,
        hops: int,
        queues: Queues,
        schedules: Mapping[int, Schedule],
    ) -> None:
        super().__init__(timeline, reach, folder, hops)
        self._queues = queues
        self._schedules = schedules
        self._reassigned: set[int] = set()

    def _value(self, words: Any) -> Hashable:
        if words is None:
            return None
        _, _, queue, held = words
        return _load(queue, held)

    def _words(self, node: int, messages: Messages) -> Hashable:
        state = messages.get(REMINDER) or messages.get(LOAD)
        if not state:
            return None
        version, queue, held, *_ = state
        return node, version, queue, held

    def _stated(self, now: Round, node: int, value: Hashable) -> None:
        """A load is not the scheduler's to name."""

    def frame_began(self, frame: int) -> None:
        time_ns = self._timeline.frame_start(frame) if frame >= self._timeline.measured_from else None
        for node in self._queues.touched | self._reassigned:
            origin = self._origins[node]
            origin.become(_load(self._queues.lengths[node], self._schedules.get(node, NO_SLOTS).slots), frame - 1)
            origin.sample(time_ns)
        self._reassigned.clear()

    def assigned(self, now: Round, node: int, schedule: Schedule) -> None:
        super().assigned(now, node, schedule)
        self._reassigned.add(node)
        self._origins[node].become(_load(self._queues.lengths[node], schedule.slots), now.frame)


def _load(queue: int, slots: int) -> Hashable:
    return (queue, slots.bit_count()) if queue or slots else None
