"""The fate of the data transmissions of one slot."""

from collections.abc import Sequence
from typing import Final

from emu.channel.links import Links
from emu.node.queue import Transmission
from emu.randomness import stream
from emu.scenario import Scenario

RECEIVED: Final = 0
LOST: Final = 1
COLLIDED: Final = 2


class DataChannel:
    def __init__(self, scenario: Scenario, links: Links) -> None:
        self._links = links
        self._loss = scenario.channel.loss
        self._draw = stream(scenario.seed, "data loss").random

    def carry(self, sent: Sequence[tuple[int, Transmission]]) -> list[int]:
        """The outcome of each (sender, transmission)."""
        outcomes = [RECEIVED] * len(sent)
        if self._loss:
            outcomes = [LOST if self._draw() < self._loss else RECEIVED for _ in sent]
        if len(sent) > 1:
            senders, collides = set(dict(sent)), self._links.collides
            for index, (_, transmission) in enumerate(sent):
                if collides(transmission[0], senders):
                    outcomes[index] = COLLIDED
        return outcomes
