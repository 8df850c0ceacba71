"""Switches links and nodes off and on, for faults and for nodes that come and go, and has the routes follow."""

from collections import deque
from collections.abc import Callable, Sequence

from emu.channel.links import Links, Relinked
from emu.coordinator.configs import Configs
from emu.coordinator.data_plane import DataPlane
from emu.coordinator.faults import Event
from emu.coordinator.ideal_control import IdealControl
from emu.coordinator.message_control import MessageControl
from emu.coordinator.observer import Observer
from emu.coordinator.sources import NEVER
from emu.coordinator.waiting import Waiting
from emu.transport.base import Transport


class Outages:
    def __init__(
        self,
        events: Sequence[Event],
        links: Links,
        relinked: Callable[[Relinked], None],
        waiting: Waiting | None,
        data: DataPlane,
        control: IdealControl | MessageControl,
        transport: Transport,
        configs: Configs,
        on_switch: Callable[[int, int], None],
        observers: Sequence[Observer],
    ) -> None:
        self._events = deque(events)
        self._links = links
        self._relinked = relinked
        self._waiting = waiting
        self._gone: set[int] = set()
        """The nodes that are switched off as they are absent."""
        self._data = data
        self._control = control
        self._transport = transport
        self._configs = configs
        self._on_switch = on_switch
        self._observers = observers

    @property
    def next_frame(self) -> int:
        if self._links.absent != self._gone:
            return 0
        return self._events[0].frame if self._events else NEVER

    def leave_out_absent(self) -> None:
        """Before anything runs."""
        self._gone = set(self._links.absent)
        for node in sorted(self._gone):
            self._links.switch([node], (), down=True)
            self._control.switch_off(node, 0)
            self._on_switch(node, 0)

    def apply(self, frame: int) -> None:
        """All that is due as this frame begins."""
        while self._events and self._events[0].frame <= frame:
            if (event := self._events.popleft()).change:
                self._switch(frame, event, "crash")
            else:
                self._data.reroute()
        if self._links.absent != self._gone:
            before, self._gone = self._gone, set(self._links.absent)
            self._switch(frame, Event(frame, 1, tuple(self._gone - before)), "left")
            self._switch(frame, Event(frame, -1, tuple(before - self._gone)), "left")

    def _switch(self, frame: int, event: Event, cause: str) -> None:
        was_down = set(self._links.down_nodes)
        self._relinked(self._links.switch(event.nodes, event.links, down=event.change > 0))
        for node in sorted(self._links.down_nodes.keys() - was_down):
            self._crash(frame, node, cause)
        for node in sorted(was_down - self._links.down_nodes.keys()):
            self._restart(frame, node)
        self._control.links_changed()

    def _crash(self, frame: int, node: int, cause: str) -> None:
        if self._waiting:
            self._waiting.switch_off(node, self._data.slot, cause)
        self._data.switch_off(node, cause)
        self._control.take_last_notes(frame, [node])
        self._transport.crash(node)
        self._control.switch_off(node, frame)
        self._on_switch(node, frame)
        for observer in self._observers:
            observer.crashed(frame, node)

    def _restart(self, frame: int, node: int) -> None:
        self._transport.restart(self._configs.of(node, frame))
        self._data.switch_on(node)
        self._control.switch_on(node, frame)
        self._on_switch(node, frame)
        for observer in self._observers:
            observer.restarted(frame, node)
