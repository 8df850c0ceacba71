"""Tells sooner than a timeout that a neighbour has moved away.

Among moving nodes some neighbour has nearly always just left, and every claim would wait for its timeout. So one that
is asked twice in vain is given up. But answers also collide, and to give up a neighbour that is there invites a
conflict. So a node that has met no stranger lately takes its surroundings for still, and waits for a missed hello too.
"""

from collections.abc import Mapping

from emu.protocol.context import Context
from emu.protocol.patience import Patience

_VAIN_QUESTIONS = 2
_LATELY = 5
"""In timeouts."""


class Departures:
    def __init__(self, context: Context) -> None:
        assert context.discovery is not None
        self._hello_rounds, timeout_rounds = context.discovery
        self._lately = _LATELY * timeout_rounds
        self._round_trip = context.round_trip
        self._patience = Patience(_VAIN_QUESTIONS)
        self._given_up: dict[int, int] = {}
        """When each was. One that is soon heard again may never have left, and is no stranger."""
        self._met: list[int] = []
        self._hasty_until = 0

    def asked(self, now: int, node: int) -> None:
        self._patience.ask(now, node, self._round_trip)

    def heard(self, node: int, is_new: bool) -> None:
        self._patience.forget(node)
        if is_new:
            self._met.append(node)

    def give_up(self, now: int, latest: Mapping[int, int], timed_out: list[int], is_ready: bool) -> list[int]:
        """Returns those that have left, `timed_out` among them. Until a node `is_ready`, all that it hears are new."""
        if self._met:
            self._given_up = {node: then for node, then in self._given_up.items() if now - then < self._lately}
            if is_ready and set(self._met) - self._given_up.keys():
                self._hasty_until = now + self._lately
            self._met.clear()
        unanswering = list(self._patience.given_up(now))
        if now >= self._hasty_until:
            unanswering = [node for node in unanswering if now - latest[node] > self._hello_rounds]
        departed = sorted({*timed_out, *unanswering})
        for node in departed:
            self._patience.forget(node)
            self._given_up[node] = now
        return departed
