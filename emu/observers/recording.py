"""Saves what the report replays: the network, the state of its frames, one handshake and a sample of the air."""

import json
from collections.abc import Mapping, Sequence
from typing import Any

from emu.channel.fates import Fate
from emu.channel.links import Links
from emu.channel.signals import Emission
from emu.channel.timeline import Timeline
from emu.coordinator.observer import Observer, Period
from emu.coordinator.queues import Queues
from emu.observers.air_sample import AirSample
from emu.observers.handshakes import Handshakes, Passage
from emu.observers.history import Changes, History
from emu.protocol.clock import Round
from emu.protocol.messages import Broadcast
from emu.protocol.slots import NO_SLOTS, Schedule
from emu.results.folder import RunFolder, writing
from emu.scenario import Scenario
from emu.schedulers import registry
from emu.schedulers.coloured.base import Coloured
from emu.topology import Network

FORMAT = 1
RECORDING = "recording.json"
MOST_LINKS = 200_000
"""Beyond this, links that follow from the positions are left out. No picture could show them."""


class Recording(Observer):
    def __init__(
        self,
        scenario: Scenario,
        network: Network,
        timeline: Timeline,
        links: Links,
        queues: Queues,
        schedules: Mapping[int, Schedule],
        folder: RunFolder,
    ) -> None:
        self._scenario = scenario
        self._network = network
        self._links = links
        self._queues = queues
        self._schedules = schedules
        self._folder = folder
        self._history = History(parts=4)
        self._handshakes = Handshakes(timeline, links, schedules)
        self._scheduler = registry.find(scenario.scheduler.name)
        self._coloured = issubclass(self._scheduler, Coloured)
        self._hear = self._handshakes.hear_colours if self._coloured else self._handshakes.hear_slots
        # A scheduler of the user's own may mean something else by these kinds of message.
        self._handshakes.done = not (self._coloured or self._scheduler.shares_loads)
        self.watches_air = scenario.radio.profile != "none"
        self._air = AirSample(network, timeline, scenario.radio.signal_speed) if self.watches_air else None
        self._unsent: dict[tuple[int, int], Broadcast] = {}
        """Under a profile, what the radios hold while a handshake is looked for, by sender and round."""

    def frame_planned(self, frame: int) -> None:
        if frame >= self._history.due:
            queues = {node: self._queues.lengths[node] for node in self._queues.backlogged}
            down = dict.fromkeys(self._links.down_nodes, True), dict.fromkeys(self._links.down_links, True)
            self._history.add(frame, (queues, dict(self._schedules), *down))

    def said(self, now: Round, broadcast: Broadcast) -> None:
        if self._air and not self._handshakes.done:
            self._unsent[broadcast[:2]] = broadcast

    def broadcast(self, now: Round, payload: bytes, broadcast: Broadcast, fate: Fate) -> None:
        if not self._handshakes.done:
            self._unsent.pop(broadcast[:2], None)
            self._hear(broadcast, Passage(now.number, fate))

    def expired(self, now: Round, sender: int, said_in: int, cause: str) -> None:
        if not self._handshakes.done and (broadcast := self._unsent.pop((sender, said_in), None)):
            self._hear(broadcast, Passage(None, Fate((), self._links.in_range[sender])))

    def aired(self, period: Period, emissions: Sequence[Emission]) -> None:
        if self._air:
            self._air.add(period, emissions)
            self.watches_air = not self._air.done

    def assigned(self, now: Round, node: int, schedule: Schedule) -> None:
        if not self._handshakes.done:
            self._handshakes.assigned(now.number, node, schedule)

    def finish(self) -> dict[str, Any]:
        network, scenario, ideal = self._network, self._scenario, self._scheduler.ideal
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
            **({"air": self._air.saved()} if self._air else {}),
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
