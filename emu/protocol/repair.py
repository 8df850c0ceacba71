"""Mending a colouring that restarts have put in doubt.

A node that doubts the set-up starts a repair, and so does any node that hears of one. From then on each keeps
its neighbours sure of its view, by repeating every change until all have acknowledged it. Three rules follow:

1. Of the nodes that share a colour around any node, all but the lowest give it up and ask for another.
2. The largest colour only grows: a node takes the largest that it has heard of.
3. A node uses a new colour, or a new largest colour, once all nodes within two hops have made way for it.

Once faults have ended every view arrives, so by 1 colours differ within two hops, and by 2 all nodes agree on
the frame. Rule 3 keeps conflicts from arising meanwhile. It gives way in the end, or a node that is down for
good would silence all within two hops.

A crash cannot make the network forget a repair that it still needs. Whoever learns a doubtful colour hears a
view with it, and if all those crash too, the colour is forgotten and its successor is in doubt again.
"""

from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from emu.protocol.colouring import Colouring
from emu.protocol.context import Context
from emu.protocol.echo import LayeredEcho
from emu.protocol.messages import REPAIR, Broadcast
from emu.protocol.notice import Notice
from emu.protocol.setup import Basis, SetUp

_PATIENCE = 256
"""Round trips for which rule 3 holds a node back. At 60% loss, the nodes that are up answer well within that."""


class View(NamedTuple):
    """The body of a `repair` message."""

    around: int = 0
    """The colours of the sender and its neighbours."""
    cleared: int = 0
    """Those of them that have one holder there, and that all its neighbours have acknowledged."""
    largest: int = 0
    agreed: int = 0
    """The largest colour that all its neighbours have acknowledged."""
    depth: int = 0
    below: int = 0
    """With `depth`, its part in the echo, while it knows no largest colour."""
    losers: tuple[tuple[int, int], ...] = ()
    """The nodes that are to give up a colour, each with that colour."""


class Repair:
    def __init__(self, context: Context, colouring: Colouring, setup: SetUp, needs_largest: bool) -> None:
        self._node = context.node
        self._neighbours = context.neighbours
        self._colouring = colouring
        self._arounds = dict(setup.arounds)
        self._echo = LayeredEcho(len(context.neighbours), context.node == context.root) if needs_largest else None
        self._notice = Notice(context.node, context.neighbours)
        self._views: dict[int, View] = {}
        self._view = View(largest=setup.basis.largest if setup.basis else setup.echo.largest)
        self._colour = colouring.colour
        self._was_in_use = self._in_use = setup.basis is not None
        self._held_until: int | None = None

    def hear(self, now: int, fresh: Sequence[Broadcast]) -> None:
        for sender, number, messages in fresh:
            self._notice.hear(now, sender, number, messages)
            if REPAIR in messages:
                view = self._views[sender] = View(*messages[REPAIR])
                # Until all its neighbours have answered, a node that restarted may leave out a colour that is in use.
                kept = 0 if view.cleared and view.cleared == view.around else self._arounds.get(sender, 0)
                self._arounds[sender] = kept | view.around

    def decide(self, now: int, round_trip: int) -> Basis | None:
        """Apply the rules. Returns what the node may now send by."""
        colouring, before = self._colouring, self._view
        told = [self._losers(), *(view.losers for view in self._views.values())]
        if any((self._node, colouring.colour) in losers for losers in told):
            colouring.give_up()
        near = reduce(or_, self._arounds.values(), colouring.around())
        view = self._look(near)
        if (colouring.colour, view.largest) != (self._colour, before.largest):
            self._in_use, self._held_until = False, None
        if (colouring.colour, view) != (self._colour, before):
            self._colour, self._view = colouring.colour, view
            self._notice.renew(now)
        if not self._in_use and self._has_basis():
            self._held_until = self._held_until or now + _PATIENCE * round_trip
            self._in_use = self._is_cleared() or self._held_until <= now
            self._was_in_use |= self._in_use
        return Basis(self._colour, near, view.largest) if self._in_use else None

    def _losers(self) -> tuple[tuple[int, int], ...]:
        colours = {**self._colouring.colours, self._node: self._colouring.colour}
        winners: dict[int, int] = {}
        return tuple(
            (node, colour) for node, colour in sorted(colours.items()) if winners.setdefault(colour, node) != node
        )

    def _look(self, near: int) -> View:
        before, views = self._view, self._views.values()
        around, losers = self._colouring.around(), self._losers()
        cleared, agreed = (before.cleared, before.agreed) if self._notice.unaware else (before.around, before.largest)
        for _, colour in (*losers, *before.losers):
            cleared &= ~(1 << colour)
        largest = max([before.largest, *(view.largest for view in views)])
        depth = below = 0
        if self._echo and not largest:
            depth, below, largest = self._echo.step(self._colouring.colour, [(v.depth, v.below) for v in views])
        if largest:
            largest = max(largest, near.bit_length() - 1)
        return View(around, cleared & around, largest, agreed, depth, below, losers)

    def _has_basis(self) -> bool:
        has_heard_all = self._was_in_use or len(self._views) == len(self._neighbours)
        return bool(self._colour and has_heard_all and (self._view.largest or not self._echo))

    def _is_cleared(self) -> bool:
        # A view counts only if it came with the acknowledgement, as before that it may speak of another holder.
        return not self._notice.unaware and all(
            view.cleared >> self._colour & 1 and view.agreed == self._view.largest for view in self._views.values()
        )

    def speak(self, now: int, round_trip: int, messages: dict[int, Any], queried: bool) -> None:
        """Add what is due, after the colouring's messages. Call `restate` after all else in the broadcast."""
        self._notice.speak(now, round_trip, messages)
        if messages or queried:
            messages[REPAIR] = tuple(self._view)

    def restate(self, messages: dict[int, Any]) -> None:
        """Once all is settled here, the view need not weigh on the scheduler's own messages."""
        if not self._in_use or self._notice.unaware:
            messages[REPAIR] = tuple(self._view)

    def timer(self) -> int | None:
        return min(filter(None, (self._notice.timer(), None if self._in_use else self._held_until)), default=None)
