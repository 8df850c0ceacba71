"""Control over messages: the rounds of the set-up phase and of each frame."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any

from emu.channel.control import ControlChannel, Fate
from emu.channel.timeline import NS_PER_MS
from emu.coordinator.observer import Observer, hooks
from emu.coordinator.world import World
from emu.errors import RunError
from emu.node.node import MOST_NOTES, Answer
from emu.protocol.clock import Round
from emu.protocol.messages import FIRST_OWN_KIND, QUEUE, kind_set
from emu.protocol.notes import Note
from emu.protocol.slots import NO_SLOTS, Schedule
from emu.protocol.wire import WireError, decode
from emu.results.airtime import RoundFill
from emu.results.overhead import Overhead
from emu.schedulers import registry
from emu.transport.base import Transport
from emu.transport.inbox import Inbox

_FULL_INBOX = 256
"""A node that has slept through this many broadcasts is woken to read them, which bounds the memory."""
_INBOX_CHECK_FRAMES = 16


class MessageControl:
    """Carries each broadcast to its sender's neighbours, and wakes the nodes that asked for it."""

    def __init__(
        self, world: World, transport: Transport, overhead: Overhead, fill: RoundFill, observers: Sequence[Observer]
    ) -> None:
        nodes, scheduler = len(world.network), registry.find(world.scenario.scheduler.name)
        self._has_setup = scheduler.has_setup
        self._tells = bool(scheduler.shares_loads or scheduler.shares_state)
        self._fill = fill
        self._on_noted = hooks(observers, "noted")
        self._world = world
        self._transport = transport
        self._overhead = overhead
        self._on_broadcast = hooks(observers, "broadcast")
        self._on_assigned = hooks(observers, "assigned")
        self.setup: dict[str, Any] | None = None
        """What the set-up phase cost, if the scheduler has one."""
        self._channel = ControlChannel(world.scenario, world.network, world.links, world.timeline)
        delay_ns = self._channel.longest_delay_ns
        self.round_trips = world.timeline.round_trip(delay_ns), world.timeline.setup_round_trip(delay_ns)
        self._air: defaultdict[int, list[tuple[Any, int, Sequence[int]]]] = defaultdict(list)
        """By round of arrival: a broadcast, the kinds in it, and who hears it."""
        self._inboxes = [Inbox() for _ in range(nodes)]
        self._listens = [0] * nodes
        self._schedules: list[tuple[int, int]] = [NO_SLOTS] * nodes
        self._timers: list[int | None] = [0] * nodes
        self._alarms: defaultdict[int, set[int]] = defaultdict(set, {0: set(range(nodes))})

    def set_up(self, on_round: Callable[[], None]) -> None:
        """Run rounds back to back until every node owns a slot and the air is quiet."""
        world, timeline = self._world, self._world.timeline
        if not self._has_setup:
            return
        limit = timeline.setup_rounds = world.scenario.run.max_setup_rounds
        running, self._overhead = self._overhead, Overhead(len(world.network), world.kind_names)
        number = 0
        while self._air or len(world.roster.schedules) < len(world.network):
            due = self._next_round()
            if due is None or due >= limit:
                number = limit if due else number
                break
            self._run_round(timeline.round(due), set())
            world.digest.fold()
            on_round()
            number = due + 1
        timeline.setup_rounds = number
        self.setup = {
            "completed": len(world.roster.schedules) == len(world.network),
            "rounds": number,
            "duration_ms": timeline.frame_start(0) / NS_PER_MS,
            **self._overhead.totals(),
        }
        self._overhead = running

    def run_frame(self, frame: int) -> None:
        world = self._world
        woken = {node for node in world.touched if self._listens[node] >> QUEUE & 1}
        if frame % _INBOX_CHECK_FRAMES == 0:
            woken.update(node for node, inbox in enumerate(self._inboxes) if len(inbox) >= _FULL_INBOX)
            woken.difference_update(world.faults.nodes)
        first = world.timeline.first_round(frame)
        for step in range(world.timeline.rounds):
            self._run_round(Round(first + step, frame, step), woken)
            woken.clear()

    def next_frame(self, frame: int) -> int | None:
        due = self._next_round()
        return None if due is None else self._world.timeline.round(due).frame

    def _next_round(self) -> int | None:
        for number in [number for number, nodes in self._alarms.items() if not nodes]:
            del self._alarms[number]
        return min([*self._air, *self._alarms], default=None)

    def _run_round(self, now: Round, woken: set[int]) -> None:
        inboxes, listens = self._inboxes, self._listens
        woken.update(self._alarms.pop(now.number, ()))
        arrivals = self._air.pop(now.number, ())
        for broadcast, kinds, receivers in arrivals:
            for node in receivers:
                inboxes[node].append(broadcast)
                if listens[node] & kinds:
                    woken.add(node)
        if self._tells:
            for node in set[int]().union(*[receivers for _, _, receivers in arrivals]) - woken:
                inboxes[node].slept.append((now.number, len(inboxes[node])))
        if not woken:
            return
        nodes = sorted(woken)
        self._world.node_steps += len(nodes)
        answers = list(zip(nodes, self._transport.run_round(now, nodes, inboxes), strict=True))
        self._pass_on(now, [(node, answer[4]) for node, answer in answers if answer[4]])
        senders, payloads = [], []
        for node, answer in answers:
            self._enter(now, node, answer)
            if answer[0] is not None:
                senders.append(node)
                payloads.append(answer[0])
        fates = self._channel.carry(now.number, senders)
        for sender, payload, fate in zip(senders, payloads, fates, strict=True):
            self._broadcast(now, sender, payload, fate)
        if senders and not 0 <= now.frame < self._world.timeline.measured_from:
            self._fill.count(zip(payloads, fates, strict=True))

    def _pass_on(self, now: Round, notes: Sequence[tuple[int, Sequence[Note]]]) -> None:
        for hook in self._on_noted if notes else ():
            hook(now.number, notes)

    def take_last_notes(self, frame: int, nodes: Sequence[int]) -> None:
        """As this frame begins, from nodes that will not run again."""
        now = self._world.timeline.round(self._world.timeline.first_round(frame))
        while nodes:
            notes = list(zip(nodes, self._transport.last_notes(now, nodes, self._inboxes), strict=True))
            self._pass_on(now, notes)
            nodes = [node for node, written in notes if len(written) >= MOST_NOTES]

    def switch_off(self, node: int) -> None:
        if (timer := self._timers[node]) is not None:
            self._alarms[timer].discard(node)
        self._timers[node], self._listens[node], self._schedules[node] = None, 0, NO_SLOTS
        self._inboxes[node].take()
        self._world.roster.assign(node, NO_SLOTS)

    def switch_on(self, node: int, frame: int) -> None:
        self._inboxes[node].take()
        number = self._timers[node] = self._world.timeline.first_round(frame)
        self._alarms[number].add(node)

    def links_changed(self) -> None:
        """The nodes have to find that out for themselves."""

    def _enter(self, now: Round, node: int, answer: Answer) -> None:
        _, timer, self._listens[node], schedule, _ = answer
        earlier = self._timers[node]
        if timer is not None and timer <= now.number:
            timer = now.number + 1
        if timer != earlier:
            if earlier is not None and earlier > now.number:
                self._alarms[earlier].discard(node)
            if timer is not None:
                self._alarms[timer].add(node)
            self._timers[node] = timer
        if schedule != self._schedules[node]:
            checked = self._schedules[node] = Schedule(*schedule)
            self._world.assign(node, checked)
            for hook in self._on_assigned:
                hook(now, node, checked)

    def _broadcast(self, now: Round, sender: int, payload: bytes, fate: Fate) -> None:
        world = self._world
        try:
            broadcast = decode(payload)
        except WireError as error:
            raise RunError(f"node {world.network.names[sender]} sent a bad broadcast: {error}") from error
        messages = broadcast[2]
        carried, kinds = payload if self._transport.wants_bytes else broadcast, kind_set(messages)
        for number, receivers in fate.heard:
            self._air[number].append((carried, kinds, receivers))
        world.digest.records.append((payload, fate))
        try:
            self._overhead.count(broadcast, len(payload), len(world.network.neighbours[sender]), fate)
            for hook in self._on_broadcast:
                hook(now, payload, broadcast, fate)
        except (TypeError, ValueError, LookupError) as error:
            if world.scenario.scheduler.name in registry.BUILT_IN:
                raise
            raise RunError(
                f"node {world.network.names[sender]} sent a built-in kind of message in another form than "
                f"docs/protocol.md gives it ({error!r}). Number your own kinds from {FIRST_OWN_KIND}."
            ) from error
