"""The fate of a control broadcast at each neighbour of its sender."""

from collections.abc import Sequence
from typing import NamedTuple

from emu.channel.timeline import Timeline, nanoseconds
from emu.randomness import stream
from emu.scenario import Scenario
from emu.topology import Network


class Fate(NamedTuple):
    heard: Sequence[tuple[int, Sequence[int]]]
    """Rounds, each with the neighbours that hear the broadcast in it."""
    lost: Sequence[int]


class ControlChannel:
    def __init__(self, scenario: Scenario, network: Network, timeline: Timeline) -> None:
        control = scenario.control
        self._neighbours = network.neighbours
        self._timeline = timeline
        self._loss = control.loss
        self._delay_ns = nanoseconds(control.delay_ms)
        self._jitter_ns = nanoseconds(control.jitter_ms)
        self._draw_loss = stream(scenario.seed, "control loss").random
        self._draw_jitter = stream(scenario.seed, "control jitter").random
        self.longest_delay_ns = self._delay_ns + self._jitter_ns

    def carry(self, sender: int, number: int) -> Fate:
        receivers: Sequence[int] = self._neighbours[sender]
        lost: Sequence[int] = ()
        if self._loss:
            loss, draw = self._loss, self._draw_loss
            lost = [node for node in receivers if draw() < loss]
            if lost:
                receivers = [node for node in receivers if node not in lost]
        if not self._jitter_ns:
            heard_in = self._timeline.heard_in(number, self._delay_ns) if self._delay_ns else number + 1
            return Fate(((heard_in, receivers),), lost)
        by_round: dict[int, list[int]] = {}
        for node in receivers:
            delay_ns = self._delay_ns + int(self._draw_jitter() * self._jitter_ns)
            by_round.setdefault(self._timeline.heard_in(number, delay_ns), []).append(node)
        return Fate(sorted(by_round.items()), lost)
