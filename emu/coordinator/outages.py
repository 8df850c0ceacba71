"""Carries out the faults: switches links and nodes off and on, and has the routes follow."""

from collections import deque
from collections.abc import Callable, Sequence

from emu.channel.links import Links
from emu.coordinator.configs import Configs
from emu.coordinator.data_plane import DataPlane
from emu.coordinator.faults import Event
from emu.coordinator.ideal_control import IdealControl
from emu.coordinator.message_control import MessageControl
from emu.coordinator.observer import Observer
from emu.coordinator.roster import Roster
from emu.coordinator.sources import NEVER
from emu.transport.base import Transport


class Outages:
    def __init__(
        self,
        events: Sequence[Event],
        links: Links,
        roster: Roster,
        data: DataPlane,
        control: IdealControl | MessageControl,
        transport: Transport,
        configs: Configs,
        on_switch: Callable[[int, int], None],
        observers: Sequence[Observer],
    ) -> None:
        self._events = deque(events)
        self._links = links
        self._roster = roster
        self._data = data
        self._control = control
        self._transport = transport
        self._configs = configs
        self._on_switch = on_switch
        self._observers = observers
        self.next_frame = events[0].frame if events else NEVER

    def apply(self, frame: int) -> None:
        """All that is due as this frame begins."""
        while self.next_frame <= frame:
            event = self._events.popleft()
            self.next_frame = self._events[0].frame if self._events else NEVER
            if not event.change:
                self._data.reroute()
                continue
            was_down = set(self._links.down_nodes)
            self._roster.recheck(self._links.switch(event.nodes, event.links, down=event.change > 0))
            for node in sorted(self._links.down_nodes.keys() - was_down):
                self._crash(frame, node)
            for node in sorted(was_down - self._links.down_nodes.keys()):
                self._restart(frame, node)
            self._control.links_changed()

    def _crash(self, frame: int, node: int) -> None:
        self._data.switch_off(node)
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
