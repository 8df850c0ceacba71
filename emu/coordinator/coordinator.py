"""Runs frames until the traffic is delivered or the time is up."""

import logging
from collections.abc import Callable, Sequence
from functools import partial
from itertools import chain
from time import perf_counter
from typing import Any

from emu import __version__
from emu.coordinator.data_plane import NEVER, DataPlane
from emu.coordinator.ideal_control import IdealControl
from emu.coordinator.message_control import MessageControl
from emu.coordinator.observer import Observer, hooks
from emu.coordinator.world import World
from emu.errors import RunError
from emu.node.node import NodeConfig
from emu.results.airtime import RoundFill, airtime
from emu.results.delivery import Delivery
from emu.results.folder import FORMAT, RunFolder
from emu.results.measured import Counts
from emu.results.overhead import Overhead
from emu.transport.base import Transport

log = logging.getLogger("lvemu")

_CLOSED_IN_SILENCE = 500_000
"""That many take a few seconds."""
_FRAME_COLUMNS = [
    *("frame", "generated", "delivered", "transmissions", "collisions", "conflicts", "broadcasts", "bytes"),
    *("dropped", "queued", "backlogged_nodes"),
]
_NODE_COLUMNS = ["node", "neighbours", "two_hop_neighbours", "transmissions", "queued", "broadcasts", "bytes"]


class Coordinator:
    def __init__(
        self, world: World, transport: Transport, folder: RunFolder | None = None, observers: Sequence[Observer] = ()
    ) -> None:
        self._endless = world.scenario.traffic.kind == "poisson"
        self.world = world
        self.overhead = Overhead(len(world.network), world.kind_names)
        self.delivery = Delivery(
            world.network.names,
            world.scenario.warmup,
            folder,
            world.timeline,
            partial(self.overhead.on_air, world.scenario.radio.header_bytes),
        )
        self.data = DataPlane(world, transport, self.delivery, observers)
        self._fill = RoundFill(world.scenario)
        self.control = (
            IdealControl(world, transport, self.data, observers)
            if world.scenario.ideal
            else MessageControl(world, transport, self.overhead, self._fill, observers)
        )
        self._observers = observers
        self._two_hop = list(world.links.two_hop)
        self._options = world.scenario.scheduler_options()
        self._last_conflict: int | None = None
        self._on_began = hooks(observers, "frame_began")
        self._on_planned = hooks(observers, "frame_planned")
        self._transport = transport
        self._folder = folder
        self._frame_table = folder.table("frames", _FRAME_COLUMNS) if folder else None
        self._totals = (0,) * 8
        self._warmed_up: Counts | None = None
        self._packets = NEVER if self._endless else sum(connection.packets for connection in world.connections)
        self._started = world.created

    def run(self, on_frame: Callable[["Coordinator"], None] | None = None) -> None:
        """`on_frame` is called after each frame, and each round of a set-up phase, in which anything happened."""
        self._transport.start([self._config(node) for node in range(len(self.world.network))])
        self._started = perf_counter()
        self.control.set_up(lambda: on_frame(self) if on_frame else None)
        world, frame = self.world, 0
        slots, max_slots = world.timeline.slots, world.scenario.run.max_slots
        while self.data.slot < max_slots and not self.data.finished:
            self._run_frame(frame, min((frame + 1) * slots, max_slots))
            if on_frame:
                on_frame(self)
            if self.data.overloaded:
                break
            frame = frame + 1 if world.backlogged or world.touched else self._skip_idle(frame)
        nodes = [node for node in range(len(world.network)) if node not in world.faults.nodes]
        self._check_queues(nodes)
        self.control.take_last_notes(frame, nodes)

    def progress(self) -> float:
        """The share of the run that is done."""
        return max(self.data.slot / self.world.scenario.run.max_slots, self.delivery.delivered / self._packets)

    def _config(self, node: int, frame: int | None = None) -> NodeConfig:
        """For the start of the run, or for a restart in that frame."""
        scenario, timeline, recovery = self.world.scenario, self.world.timeline, self.world.scenario.recovery
        round_trip, setup_round_trip = self.control.round_trips
        # A silence is timed from when the last broadcast was sent, so the delay is added to the timeout.
        timers = recovery.hello_frames * timeline.rounds, recovery.timeout_frames * timeline.rounds + round_trip - 2
        return NodeConfig(
            node=node,
            neighbours=() if recovery.discovery else self.world.reach.neighbours[node],
            seed=scenario.seed,
            scheduler=None if scenario.ideal else scenario.scheduler.name,
            options=self._options,
            slots=timeline.slots,
            rounds=timeline.rounds,
            round_trip=round_trip,
            setup_round_trip=setup_round_trip,
            minislots=scenario.control.minislots,
            discovery=timers if recovery.discovery else None,
            started=0 if frame is None else timeline.first_round(frame),
            root=self.world.reach.root(node),
            one_way=self.world.reach.one_way,
        )

    def _apply_faults(self, frame: int) -> None:
        world, faults, data = self.world, self.world.faults, self.data
        while faults.events and faults.events[0].frame <= frame:
            event, was_down = faults.events.popleft(), set(faults.nodes)
            if not event.change:
                data.routing.recompute(data.open)
                data.drop_queued(sorted(world.backlogged), "no_route", keep=data.routing.open)
                continue
            faults.apply(event)
            for node in sorted(faults.nodes.keys() - was_down):
                data.drop_queued([node], "crash", keep=lambda node, destination: False)
                self.control.take_last_notes(frame, [node])
                self._transport.crash(node)
                self.control.switch_off(node)
                for observer in self._observers:
                    observer.crashed(frame, node)
            for node in sorted(was_down - faults.nodes.keys()):
                self._transport.restart(self._config(node, frame))
                data.routing.restore(node)
                self.control.switch_on(node, frame)
                for observer in self._observers:
                    observer.restarted(frame, node)
            neighbours = world.network.neighbours
            ends = {*event.nodes, *chain(*event.links), *chain(*(neighbours[node] for node in event.nodes))}
            up = {node: {other for other in neighbours[node] if faults.is_up(node, other)} for node in ends}
            world.roster.recheck(world.links.change(up))
            self.control.links_changed()

    def _run_frame(self, frame: int, end: int) -> None:
        world = self.world
        first = frame * world.timeline.slots
        if self._warmed_up is None and frame >= world.timeline.measured_from:
            self._warmed_up = self._counts(world.timeline.measured_from * world.timeline.slots)
        if world.faults.events:
            self._apply_faults(frame)
        for hook in self._on_began:
            hook(frame)
        self.control.run_frame(frame)
        for hook in self._on_planned:
            hook(frame)
        world.touched.clear()
        self.data.run_slots(first, end)
        self._audit(first, self.data.slot)
        world.digest.fold()
        if self._frame_table:
            delivery, overhead = self.delivery, self.overhead
            data = delivery.generated, delivery.delivered, delivery.transmissions, delivery.collisions
            before, self._totals = (
                self._totals,
                (*data, world.conflicts, overhead.broadcasts, overhead.bytes, delivery.dropped),
            )
            added = (total - earlier for total, earlier in zip(self._totals, before, strict=True))
            self._frame_table(
                frame, *added, delivery.generated - delivery.delivered - delivery.dropped, len(world.backlogged)
            )

    def _audit(self, first: int, end: int) -> None:
        if found := self.world.roster.conflicts(first, end - first):
            self.world.conflicts += found
            self._last_conflict = (end - 1) // self.world.timeline.slots

    def _skip_idle(self, frame: int) -> int:
        """Jump to the next frame in which a packet is born, a timer is due or a broadcast arrives."""
        world = self.world
        control = self.control.next_frame(frame)
        due = min(self.data.next_birth // world.timeline.slots, NEVER if control is None else control)
        due = max(frame + 1, min(due, world.faults.events[0].frame if world.faults.events else NEVER))
        if not self.data.finished:
            resume = min(due * world.timeline.slots, world.scenario.run.max_slots)
            self._audit(self.data.slot, resume)
            self.data.slot = resume
        return due

    def _counts(self, slots: int) -> Counts:
        """So far, when that many slots have gone by."""
        timeline, overhead = self.world.timeline, self.overhead
        seconds = (timeline.slot_end(slots - 1) - timeline.frame_start(0)) / 1e9 if slots else 0
        by_node = self.delivery.sent_by_node, overhead.broadcasts_by_node, overhead.bytes_by_node
        return Counts(-(-slots // timeline.slots), seconds, self.delivery.delivered, *map(list.copy, by_node))

    def _measured(self, whole: Counts) -> Counts:
        timeline = self.world.timeline
        # No frame ran after the warm-up if the network was idle from then on, or the run ended before.
        return whole.since(
            self._warmed_up or self._counts(min(self.data.slot, timeline.measured_from * timeline.slots))
        )

    def _check_queues(self, nodes: Sequence[int]) -> None:
        """Packets are conserved only if every node still has what the air says that it should."""
        for node, inventory in zip(nodes, self._transport.inventory(nodes), strict=True):
            count = sum(end - first for runs in inventory.values() for first, end in runs)
            if count != self.world.queues[node]:
                raise RunError(
                    f"node {self.world.network.names[node]} has {count} packets queued, "
                    f"but what it received and sent leaves {self.world.queues[node]}."
                )

    def summary(self, stopped: str | None = None) -> dict[str, Any]:
        """Close the books, once. `stopped` says why a run was cut short."""
        if self.data.overloaded:
            stopped = (
                f"the run stopped in slot {self.data.slot:,}, as its queues would pass run.max_queued = "
                f"{self.world.scenario.run.max_queued} packets. Offer less traffic, or raise that limit."
            )
        wall_seconds = perf_counter() - self._started
        world, network = self.world, self.world.network
        completed, slots = stopped is None and (self._endless or self.data.finished), self.data.slot
        whole = self._counts(slots)
        measured = self._measured(whole)
        for done, connection in enumerate(self.data.open.values()):
            if done % _CLOSED_IN_SILENCE == _CLOSED_IN_SILENCE - 1:
                log.warning(
                    "accounted for %s of %s unfinished connections", f"{done + 1:,}", f"{len(self.data.open):,}"
                )
            self.delivery.close(connection, slots)
        if self._folder:
            self._write_nodes(self._folder)
        return {
            "format": FORMAT,
            "version": __version__,
            "seed": world.scenario.seed,
            "backend": self._transport.backend,
            "digest": world.digest.hex(),
            "completed": completed,
            "partial": stopped is not None,
            "stopped": stopped,
            "nodes": len(network),
            "links": network.links,
            "frames": whole.frames,
            "slots": slots,
            "emulated_seconds": whole.seconds,
            **self.delivery.summary(sum(world.queues), slots),
            "longest_wait": self.delivery.waits.longest(world.backlogged, slots),
            "conflicts": world.conflicts,
            "last_conflict_frame": self._last_conflict,
            "control": self.overhead.summary(measured),
            **({"setup": self.control.setup} if self.control.setup else {}),
            "airtime": {
                **airtime(world.scenario, network.names, self._two_hop, measured, self.delivery),
                **self._fill.summary(),
            },
            "schedule": {"longest_period": world.roster.longest_period()},
            **{key: value for observer in self._observers for key, value in observer.finish().items()},
            **self._transport.summary(),
            "runtime": {
                "wall_seconds": wall_seconds,
                "startup_seconds": self._started - world.created,
                "node_steps": world.node_steps,
                "node_processes": self._transport.processes,
            },
        }

    def _write_nodes(self, folder: RunFolder) -> None:
        world, overhead, add = self.world, self.overhead, folder.table("nodes", _NODE_COLUMNS)
        for node, name in enumerate(world.network.names):
            near = len(world.network.neighbours[node]), len(self._two_hop[node])
            control = overhead.broadcasts_by_node[node], overhead.bytes_by_node[node]
            add(name, *near, self.delivery.sent_by_node[node], world.queues[node], *control)
