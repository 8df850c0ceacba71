"""The data slots on the medium."""

from collections.abc import Sequence

from emu.channel.loss import loss_model
from emu.channel.medium import Medium
from emu.channel.signals import RECEIVED
from emu.channel.timeline import Timeline
from emu.node.queue import Transmission
from emu.randomness import stream
from emu.scenario import Scenario
from emu.topology import Network


class DataChannel:
    def __init__(self, scenario: Scenario, network: Network, medium: Medium, timeline: Timeline) -> None:
        self._medium = medium
        self._timeline = timeline
        self._loss = loss_model(scenario.channel, network, stream(scenario.seed, "data loss"))

    def carry(self, slot: int, sent: Sequence[tuple[int, Transmission]]) -> list[int]:
        """The outcome of each (sender, transmission)."""
        signals = [(sender, 0, 1, transmission[:1]) for sender, transmission in sent]
        outcomes = [RECEIVED] * len(sent)
        time_ns = self._timeline.slot_start(slot) if self._loss else 0
        for index, missed in self._medium.carry(signals, self._loss, time_ns).items():
            outcomes[index] = missed[sent[index][1][0]]
        return outcomes
