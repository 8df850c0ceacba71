"""Keeps a node's scheduler to the links that work both ways. A handshake over any other would wait for ever."""

from collections.abc import Sequence
from typing import Any

from emu.protocol.messages import SENSE, Broadcast
from emu.protocol.notes import Slept


class TwoWay:
    """Passes on only what comes from a neighbour. Under discovery, that is a node that has said that it hears us."""

    def __init__(self, node: int, neighbours: Sequence[int], discovers: bool, trust_rounds: int | None = None) -> None:
        """Where links change, a neighbour's word that it hears this node holds only for `trust_rounds`."""
        self._node = node
        self._neighbours = set(neighbours)
        self._discovers = discovers
        self._doubted: set[int] = set()
        """Heard here, and not known to hear this node."""
        self._asking: set[int] = set()
        self._trust_rounds = trust_rounds
        self._confirmed_in: dict[int, int] = {}

    def admit(self, heard: Sequence[Broadcast], slept: Slept) -> tuple[tuple[Broadcast, ...], Slept]:
        admitted = list(map(self._admits, heard))
        return (
            tuple(broadcast for broadcast, kept in zip(heard, admitted, strict=True) if kept),
            [(number, sum(admitted[:count])) for number, count in slept],
        )

    def _admits(self, broadcast: Broadcast) -> bool:
        sender, number, messages = broadcast
        if self._discovers:
            doubted, answered = messages.get(SENSE, ((), ()))
            if self._node in doubted:
                self._asking.add(sender)
            if self._node in doubted or self._node in answered:
                self._neighbours.add(sender)
                self._doubted.discard(sender)
                self._confirmed_in[sender] = number
            elif sender not in self._neighbours:
                self._doubted.add(sender)
            elif self._trust_rounds and 2 * (age := number - self._confirmed_in[sender]) > self._trust_rounds:
                # The way there may have died since. It is asked again in good time, and given up if it never answers.
                self._doubted.add(sender)
                if age > self._trust_rounds:
                    self._neighbours.remove(sender)
        return sender in self._neighbours

    def messages(self) -> dict[int, Any]:
        """To ride on a broadcast that is sent anyway. Hellos make sure that there is one."""
        body = tuple(sorted(self._doubted)), tuple(sorted(self._asking))
        self._asking.clear()
        if self._trust_rounds:
            # Whoever is still in range is doubted again when it is next heard.
            self._doubted.clear()
        return {SENSE: body} if any(body) else {}
