"""The one place that says who receives what. Control and data are signals alike to it."""

from collections.abc import Sequence

from emu.channel.flights import Flights
from emu.channel.links import Links
from emu.channel.loss import LossModel
from emu.channel.reception import Range, Reception
from emu.channel.signals import CUT_OFF, LOST, Misses, Signal


class Medium:
    def __init__(self, links: Links, flights: Flights) -> None:
        self.links = links
        self._reception: Reception = Range(links, flights)

    def carry(self, signals: Sequence[Signal], loss: LossModel | None, time_ns: int, collide: bool = True) -> Misses:
        """All the signals of a round or a slot that starts at this time.

        Of several causes a listener is given the first of: cut off, collided, lost.
        """
        misses = self._reception.misses(signals) if collide else {}
        if loss:
            for index, (sender, _, _, listeners) in enumerate(signals):
                if lost := loss.lost(sender, listeners, time_ns):
                    misses[index] = dict.fromkeys(lost, LOST) | misses.get(index, {})
        links = self.links
        if links.down_nodes or links.down_links:
            for index, (sender, _, _, listeners) in enumerate(signals):
                if cut_off := [node for node in listeners if node not in links.neighbours[sender]]:
                    misses.setdefault(index, {}).update(dict.fromkeys(cut_off, CUT_OFF))
        return misses
