"""Saves what the report replays: the network, the state of its frames, and one handshake."""

import json
from typing import Any

from emu.channel.control import Fate
from emu.coordinator.observer import Observer
from emu.coordinator.world import World
from emu.observers.handshakes import Handshakes
from emu.observers.history import Changes, History
from emu.protocol.clock import Round
from emu.protocol.messages import Broadcast
from emu.protocol.slots import NO_SLOTS, Schedule
from emu.results.folder import RunFolder, writing
from emu.schedulers import registry
from emu.schedulers.coloured.base import Coloured

FORMAT = 1
RECORDING = "recording.json"
MOST_LINKS = 200_000
"""Beyond this, links that follow from the positions are left out. No picture could show them."""


class Recording(Observer):
    def __init__(self, world: World, folder: RunFolder) -> None:
        self._world = world
        self._folder = folder
        self._history = History(parts=4)
        self._handshakes = Handshakes(world)
        self._scheduler = registry.find(world.scenario.scheduler.name)
        self._coloured = issubclass(self._scheduler, Coloured)
        self._hear = self._handshakes.hear_colours if self._coloured else self._handshakes.hear_slots
        # A scheduler of the user's own may mean something else by these kinds of message.
        self._handshakes.done = not (self._coloured or self._scheduler.shares_loads)

    def frame_planned(self, frame: int) -> None:
        if frame >= self._history.due:
            world = self._world
            queues = {node: world.queues[node] for node in world.backlogged}
            down = dict.fromkeys(world.faults.nodes, True), dict.fromkeys(world.faults.links, True)
            self._history.add(frame, (queues, world.roster.schedules.copy(), *down))

    def broadcast(self, now: Round, payload: bytes, broadcast: Broadcast, fate: Fate) -> None:
        if not self._handshakes.done:
            self._hear(broadcast, fate)

    def assigned(self, now: Round, node: int, schedule: Schedule) -> None:
        if not self._handshakes.done:
            self._handshakes.assigned(now.number, node, schedule)

    def finish(self) -> dict[str, Any]:
        network, scenario, ideal = self._world.network, self._world.scenario, self._scheduler.ideal
        links = None
        if network.links <= MOST_LINKS or network.positions is None:
            links = [(a, b) for a, others in enumerate(network.neighbours) for b in others if a < b]
        recording = {
            "format": FORMAT,
            "names": network.names,
            "positions": network.positions,
            "links": links,
            "slots": scenario.frame.slots,
            "ideal": scenario.ideal,
            "scheduled": not (scenario.ideal and ideal and ideal.picks),
            "stride": self._history.stride,
            "frames": [_frame(*frame) for frame in self._history.frames],
            "handshake": self._handshakes.best(),
        }
        with writing(self._folder.path):
            self._folder.text(RECORDING).write(json.dumps(recording, separators=(",", ":")))
        return {}


def _frame(number: int, changes: Changes) -> list[Any]:
    queues, schedules, nodes, links = changes
    return [
        number,
        [(node, queue or 0) for node, queue in queues.items()],
        # In hexadecimal, as a reader of JSON may keep only 53 bits of a number.
        [(node, period, f"{slots:x}") for node in sorted(schedules) for period, slots in [schedules[node] or NO_SLOTS]],
        [(node, bool(down)) for node, down in nodes.items()],
        [(*link, bool(down)) for link, down in links.items()],
    ]
