"""The node that every backend runs. It is given the time and what it heard, and says what it sends."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

from emu.node.backoff import BackOff
from emu.node.queue import PacketQueue, Transmission
from emu.protocol.clock import Round
from emu.protocol.messages import CROWD, Broadcast
from emu.protocol.slots import Schedule
from emu.protocol.wire import encode
from emu.randomness import stream
from emu.schedulers import registry
from emu.schedulers.base import Context, Scheduler

Answer: TypeAlias = tuple[bytes | None, int | None, int, tuple[int, int]]
"""After a round: the broadcast if any, the round to run in next, what to be woken for, and the schedule."""


class NodeConfig(NamedTuple):
    """What a node is told when it is switched on. Of other nodes it holds only the neighbours' ids."""

    node: int
    neighbours: tuple[int, ...]
    seed: int
    scheduler: str | None
    """None under ideal control, where the node is told when to send."""
    options: dict[str, Any]
    slots: int
    rounds: int
    round_trip: int
    setup_round_trip: int = 2
    minislots: int = 0
    discovery: tuple[int, int] | None = None
    started: int = 0
    root: int = 0


class Node:
    def __init__(self, config: NodeConfig) -> None:
        self.id = config.node
        self.queue = PacketQueue()
        self.accept = self.queue.packets.append
        self.put_back = self.queue.put_back
        self.discard = self.queue.discard
        self._back_off = None
        if config.minislots:
            random = stream(config.seed, "back-off", config.node, config.started)
            self._back_off = BackOff(config.minislots, config.neighbours, random)
        self.scheduler = None if config.scheduler is None else self._start(config.scheduler, config)

    def _start(self, name: str, config: NodeConfig) -> Scheduler:
        kind = registry.find(name)
        scheduler = kind(
            Context(
                node=config.node,
                neighbours=config.neighbours,
                slots=config.slots,
                rounds=config.rounds,
                round_trip=config.round_trip,
                setup_round_trip=config.setup_round_trip,
                started=config.started,
                discovery=config.discovery,
                queue=self.queue,
                random=stream(config.seed, "node", config.node),
                options=kind.Options(**config.options),
                root=config.root,
            )
        )
        if not hasattr(scheduler, "timer"):
            raise TypeError(f"{kind.__name__}.__init__ must call super().__init__(context)")
        return scheduler

    def set_route(self, destination: int, next_hop: int) -> None:
        self.queue.next_hops[destination] = next_hop

    def run_round(self, now: Round, heard: Sequence[Broadcast]) -> Answer:
        scheduler = self.scheduler
        assert scheduler is not None, "ideal control has no rounds"
        if scheduler.timer is not None and scheduler.timer <= now.number:
            scheduler.timer = None
        if heard:
            scheduler.hear(now, heard)
        scheduler.act(now)
        if back_off := self._back_off:
            back_off.hear(heard)
            if not back_off.may_send():
                # The scheduler is not asked, so what it has to say stays with it, and stays fresh.
                return _checked(None, now.number + 1, scheduler)
        messages = scheduler.speak(now)
        if back_off and messages:
            messages = {**messages, CROWD: back_off.crowd}
        payload = encode(self.id, now.number, messages) if messages else None
        return _checked(payload, scheduler.timer, scheduler)

    def run_slot(self, slot: int, toward: int | None = None) -> Transmission | None:
        scheduler = self.scheduler
        if scheduler is None:
            return self.queue.take(toward)
        if not scheduler.schedule.owns(slot) or not self.queue.packets:
            return None
        scheduler.sent(slot)
        return self.queue.take()

    def inventory(self) -> dict[int, int]:
        """How many packets of each connection are queued here."""
        return dict(Counter(packet[1] for packet in self.queue.packets))


def _checked(payload: bytes | None, timer: int | None, scheduler: Scheduler) -> Answer:
    """A timer of 2.5 would never be due, and nothing else would show it."""
    if timer is not None and type(timer) is not int:
        raise TypeError(f"self.timer = {timer!r} is not a round's number. Make it an int or None")
    if type(scheduler.listens) is not int:
        raise TypeError(f"self.listens = {scheduler.listens!r} is not a set of kinds. Make it with kind_set([...])")
    if type(scheduler.schedule) is not Schedule:
        raise TypeError(f"self.schedule = {scheduler.schedule!r} is not a Schedule(period, slots)")
    return payload, timer, scheduler.listens, scheduler.schedule
