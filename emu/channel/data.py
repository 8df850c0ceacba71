"""The fate of the data transmissions of one slot."""

from collections.abc import Sequence
from typing import Final

from emu.channel.links import Links
from emu.channel.loss import loss_model
from emu.channel.timeline import Timeline
from emu.node.queue import Transmission
from emu.randomness import stream
from emu.scenario import Scenario
from emu.topology import Network

RECEIVED: Final = 0
LOST: Final = 1
COLLIDED: Final = 2
CUT_OFF: Final = 3
"""The receiver is down, or the link is."""


class DataChannel:
    def __init__(self, scenario: Scenario, network: Network, links: Links, timeline: Timeline) -> None:
        self._links = links
        self._timeline = timeline
        self._loss = loss_model(scenario.channel, network, stream(scenario.seed, "data loss"))
        self._has_faults = bool(scenario.faults)

    def carry(self, slot: int, sent: Sequence[tuple[int, Transmission]]) -> list[int]:
        """The outcome of each (sender, transmission)."""
        outcomes = [RECEIVED] * len(sent)
        if self._loss:
            lost, time_ns = self._loss.lost, self._timeline.slot_start(slot)
            outcomes = [LOST if lost(sender, (receiver,), time_ns) else RECEIVED for sender, (receiver, _) in sent]
        if len(sent) > 1:
            senders, collides = set(dict(sent)), self._links.collides
            for index, (_, transmission) in enumerate(sent):
                if collides(transmission[0], senders):
                    outcomes[index] = COLLIDED
        if self._has_faults:
            for index, (sender, (receiver, _)) in enumerate(sent):
                if receiver not in self._links.neighbours[sender]:
                    outcomes[index] = CUT_OFF
        return outcomes
