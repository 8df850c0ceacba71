"""The control rounds on the medium."""

from collections.abc import Sequence

from emu.channel.fates import Fate, Fates
from emu.channel.flights import Flights
from emu.channel.loss import loss_model
from emu.channel.medium import Medium
from emu.channel.timeline import Timeline
from emu.randomness import below, stream
from emu.scenario import Scenario
from emu.topology import Network


class ControlChannel:
    def __init__(self, scenario: Scenario, network: Network, medium: Medium, timeline: Timeline) -> None:
        control = scenario.control
        self.fates = Fates(control, scenario.seed, timeline, Flights(network, control.signal_speed))
        self._medium = medium
        self._timeline = timeline
        self._loss = loss_model(control, network, stream(scenario.seed, "control loss"))
        self._minislots = control.minislots
        self._random = stream(scenario.seed, "minislots")

    def carry(self, number: int, senders: Sequence[int]) -> list[Fate]:
        """The fates of all the broadcasts of one round."""
        in_range, minislots = self._medium.links.in_range, self._minislots
        picks = [below(self._random, minislots) if minislots else 0 for _ in senders]
        signals = [(sender, pick, pick + 1, in_range[sender]) for sender, pick in zip(senders, picks, strict=True)]
        misses = self._medium.carry(signals, self._loss, self._timeline.round_start(number), minislots > 0)
        return [self.fates.of(sender, number, in_range[sender], misses.get(at)) for at, sender in enumerate(senders)]
