"""Puts the parts of a run together, and runs frames until the traffic is delivered or the time is up."""

from collections.abc import Callable, Sequence
from time import perf_counter
from typing import Any

from emu import __version__
from emu.channel.air import Air
from emu.channel.traffic_clock import TrafficClock
from emu.coordinator.books import Books
from emu.coordinator.broadcasts import Broadcasts
from emu.coordinator.configs import Configs
from emu.coordinator.data_plane import DataPlane
from emu.coordinator.forwarding import Forwarding
from emu.coordinator.ideal_control import IdealControl
from emu.coordinator.ledger import Ledger
from emu.coordinator.message_control import MessageControl
from emu.coordinator.observer import AirWatch, Observer, hooks
from emu.coordinator.outages import Outages
from emu.coordinator.roster import Audit
from emu.coordinator.routing import Routing
from emu.coordinator.sources import NEVER, Sources
from emu.coordinator.world import World
from emu.errors import RunError
from emu.results.bound import NO_BOUND, bound
from emu.results.digest import Digest
from emu.results.folder import FORMAT, RunFolder
from emu.results.overhead import Overhead
from emu.transport.base import Transport


class Coordinator:
    def __init__(
        self, world: World, transport: Transport, folder: RunFolder | None = None, observers: Sequence[Observer] = ()
    ) -> None:
        scenario, network, links, timeline = world.scenario, world.network, world.links, world.timeline
        queues, roster = world.queues, world.roster
        self.world = world
        self._transport = transport
        self._observers = observers
        self._digest = digest = Digest()
        self._audit = Audit(roster, timeline.slots)
        overhead = Overhead(len(network), world.kind_names)
        self._clock = clock = TrafficClock(timeline, scenario.traffic.unit_ms)
        air = Air(scenario, network, links, timeline)
        watch = AirWatch(observer for observer in observers if observer.watches_air)
        self._books = books = Books(
            scenario, network, links, timeline, clock, queues, self._audit, overhead, air.meter, folder
        )
        self.delivery = books.delivery
        ledger = Ledger(self.delivery, observers)
        forwarding = Forwarding(scenario, transport.ports, queues, links.down_nodes, ledger, self.delivery)
        self._routing = routing = Routing(world.routes, lambda: forwarding.ports)
        self.data = DataPlane(
            Sources(world.connections, clock),
            forwarding,
            routing,
            roster,
            air.data,
            transport,
            timeline,
            digest,
            watch,
            observers,
        )
        self.control: IdealControl | MessageControl
        if air.control is None:
            self.control = IdealControl(scenario, links, roster, self._audit, self.data, transport, observers)
        else:
            broadcasts = Broadcasts(
                scenario,
                network.names,
                air.control,
                overhead,
                books.fill,
                timeline,
                digest,
                watch,
                transport,
                observers,
            )
            self.control = MessageControl(scenario, timeline, links, queues, roster, broadcasts, transport, observers)
        round_bytes = air.control.frame_bytes if air.control else 0
        self._configs = Configs(scenario, timeline, world.reach, self.control.round_trips, round_bytes)
        self._outages = Outages(
            world.faults, links, roster, self.data, self.control, transport, self._configs, books.switch, observers
        )
        self._on_began = hooks(observers, "frame_began")
        self._on_planned = hooks(observers, "frame_planned")
        self._endless = scenario.traffic.kind == "poisson"
        self._packets = NEVER if self._endless else sum(connection.packets for connection in world.connections)
        self._started = world.created

    def run(self, on_frame: Callable[["Coordinator"], None] | None = None) -> None:
        """`on_frame` is called after each frame, and each round of a set-up phase, in which anything happened."""
        world, frame, queues = self.world, 0, self.world.queues

        def after_frame() -> None:
            self._digest.fold()
            if on_frame:
                on_frame(self)

        self._transport.start([self._configs.of(node) for node in range(len(world.network))])
        self._started = perf_counter()
        self.control.set_up(after_frame)
        self._books.end_setup(self.control.setup)
        slots, max_slots = world.timeline.slots, world.scenario.run.max_slots
        while self.data.slot < max_slots and not self.data.finished:
            self._run_frame(frame, frame * slots, min((frame + 1) * slots, max_slots))
            after_frame()
            if self.data.forwarding.overloaded:
                break
            frame = frame + 1 if queues.backlogged or queues.touched else self._skip_idle(frame)
        nodes = [node for node in range(len(world.network)) if node not in world.links.down_nodes]
        self._check_queues(nodes)
        self.control.take_last_notes(frame, nodes)

    def progress(self) -> float:
        """The share of the run that is done."""
        return max(self.data.slot / self.world.scenario.run.max_slots, self.delivery.delivered / self._packets)

    def _run_frame(self, frame: int, first: int, end: int) -> None:
        self._books.begin_frame(frame)
        self._outages.apply(frame)
        self.data.begin_frame(frame)
        for hook in self._on_began:
            hook(frame)
        self.control.run_frame(frame)
        for hook in self._on_planned:
            hook(frame)
        self.world.queues.touched.clear()
        if self.world.timeline.slots_are_rounds and isinstance(self.control, MessageControl):
            # Schedules can change from slot to slot.
            for slot in range(first, end):
                self.data.run_shared_slot(slot, self.control)
                self._audit.check(slot, slot + 1)
                if self.data.finished:
                    break
        else:
            self.data.run_slots(first, end)
            self._audit.check(first, self.data.slot)
        self._books.end_frame(frame)

    def _skip_idle(self, frame: int) -> int:
        """Jump to the next frame in which a packet is born, a timer is due or a broadcast arrives."""
        slots, control = self.world.timeline.slots, self.control.next_frame(frame)
        due = min(self.data.sources.next_birth // slots, NEVER if control is None else control)
        due = max(frame + 1, min(due, self._outages.next_frame))
        if not self.data.finished:
            resume = min(due * slots, self.world.scenario.run.max_slots)
            self._audit.check(self.data.slot, resume)
            self.data.slot = resume
        return due

    def _check_queues(self, nodes: Sequence[int]) -> None:
        """Packets are conserved only if every node still has what the air says that it should."""
        for node, inventory in zip(nodes, self._transport.inventory(nodes), strict=True):
            count = sum(end - first for runs in inventory.values() for first, end in runs)
            if count != self.world.queues.lengths[node]:
                raise RunError(
                    f"node {self.world.network.names[node]} has {count} packets queued, "
                    f"but what it received and sent leaves {self.world.queues.lengths[node]}."
                )

    def _bound(self) -> dict[str, Any]:
        """A run that drops packets, or whose routes change, is held to none."""
        world = self.world
        if self._endless or not self.data.sources.all_begun or world.links.changes or self.delivery.dropped:
            return dict(NO_BOUND)
        return bound(world.connections, self._routing.next_hops, world.links, self._clock)

    def summary(self, stopped: str | None = None) -> dict[str, Any]:
        """Close the books, once. `stopped` says why a run was cut short."""
        world, data = self.world, self.data
        if data.forwarding.overloaded:
            stopped = (
                f"the run stopped in slot {data.slot:,}, as its queues would pass run.max_queued = "
                f"{world.scenario.run.max_queued} packets. Offer less traffic, or raise that limit."
            )
        wall_seconds = perf_counter() - self._started
        return {
            "format": FORMAT,
            "version": __version__,
            "seed": world.scenario.seed,
            "backend": self._transport.backend,
            "digest": self._digest.hex(),
            "completed": stopped is None and (self._endless or data.finished),
            "partial": stopped is not None,
            "stopped": stopped,
            **self._books.close(data.slot, data.forwarding.ledger, data.channel.unforeseen),
            "bound": self._bound(),
            "schedule": {"longest_period": world.roster.longest_period()},
            **{key: value for observer in self._observers for key, value in observer.finish().items()},
            **self._transport.summary(),
            "runtime": {
                "wall_seconds": wall_seconds,
                "startup_seconds": self._started - world.created,
                "node_steps": data.node_steps + self.control.node_steps,
                "node_processes": self._transport.processes,
            },
        }
