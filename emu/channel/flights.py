"""How long a signal takes from one node to another."""

from math import dist

from emu.topology import Network


class Flights:
    """With no speed, or no positions, a signal arrives at once."""

    def __init__(self, network: Network, speed: float | None) -> None:
        self._places = network.positions if speed else None
        self._speed = speed or 0.0
        self.longest_ns = max(self.ns(*pair) for pair in network.pairs()) if self._places else 0
        """Over any link."""

    def ns(self, sender: int, receiver: int) -> int:
        places = self._places
        return round(dist(places[sender], places[receiver]) / self._speed * 1e9) if places else 0
