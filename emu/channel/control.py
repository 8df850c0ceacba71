"""The fate of a control broadcast at each neighbour of its sender."""

from collections import defaultdict
from collections.abc import Sequence
from math import dist
from typing import NamedTuple

from emu.channel.links import Links
from emu.channel.loss import check_model, loss_model
from emu.channel.timeline import NS_PER_MS, Timeline, nanoseconds
from emu.errors import InputError
from emu.randomness import below, stream
from emu.scenario import Scenario
from emu.topology import Network

_NEGLIGIBLE = 0.01
"""A flight shorter than this share of a slot fits in any guard time."""


class Fate(NamedTuple):
    heard: Sequence[tuple[int, Sequence[int]]]
    """Rounds, each with the neighbours that hear the broadcast in it."""
    lost: Sequence[int]
    """All other neighbours, whatever the cause."""
    collided: Sequence[int] = ()
    cut_off: Sequence[int] = ()
    """Those that are down, or behind a link that is."""


def check_channels(scenario: Scenario, network: Network) -> None:
    """Refuse what needs more than the network has."""
    check_model("control", scenario.control, network)
    check_model("channel", scenario.channel, network)
    if scenario.control.signal_speed is not None and network.positions is None:
        raise InputError(
            f"control.signal_speed = {scenario.control.signal_speed:g} needs a position for every node, "
            "which this topology does not give. Use control.delay_ms."
        )


def channel_notices(scenario: Scenario, network: Network) -> list[str]:
    speed, slot_ms = scenario.control.signal_speed, scenario.frame.slot_ms
    if not speed or (flight_ms := _longest_flight_ns(network, speed) / NS_PER_MS) < _NEGLIGIBLE * slot_ms:
        return []
    return [
        f"control.signal_speed = {speed:g} delays only control, by up to {flight_ms:,.4g} ms a hop. Data crosses a hop "
        f"within its slot of frame.slot_ms = {slot_ms:g}, so its times are too low unless that slot includes the flight"
    ]


def _flight_ns(network: Network, speed: float | None, sender: int, receiver: int) -> int:
    places = network.positions
    return round(dist(places[sender], places[receiver]) / speed * 1e9) if places and speed else 0


def _longest_flight_ns(network: Network, speed: float) -> int:
    return max(_flight_ns(network, speed, *pair) for pair in network.pairs())


class ControlChannel:
    def __init__(self, scenario: Scenario, network: Network, links: Links, timeline: Timeline) -> None:
        control = scenario.control
        self._network = network
        self._links = links
        self._timeline = timeline
        self._loss = loss_model(control, network, stream(scenario.seed, "control loss"))
        self._minislots = control.minislots
        self._minislot_random = stream(scenario.seed, "minislots")
        self._speed = control.signal_speed
        self._delay_ns = nanoseconds(control.delay_ms)
        self._jitter_ns = nanoseconds(control.jitter_ms)
        self._draw_jitter = stream(scenario.seed, "control jitter").random
        self.longest_delay_ns = self._delay_ns + self._jitter_ns
        if self._speed:
            self.longest_delay_ns += _longest_flight_ns(network, self._speed)

    def carry(self, number: int, senders: Sequence[int]) -> list[Fate]:
        """The fates of all the broadcasts of one round."""
        time_ns = self._timeline.round_start(number)
        if not self._minislots:
            return [self._carry(sender, number, time_ns, None) for sender in senders]
        picks = [below(self._minislot_random, self._minislots) for _ in senders]
        sharing: defaultdict[int, set[int]] = defaultdict(set)
        for sender, pick in zip(senders, picks, strict=True):
            sharing[pick].add(sender)
        return [
            self._carry(sender, number, time_ns, sharing[pick]) for sender, pick in zip(senders, picks, strict=True)
        ]

    def _carry(self, sender: int, number: int, time_ns: int, sharing: set[int] | None) -> Fate:
        receivers: Sequence[int] = self._network.neighbours[sender]
        lost: Sequence[int] = self._loss.lost(sender, receivers, time_ns) if self._loss else ()
        collided: Sequence[int] = ()
        cut_off: Sequence[int] = ()
        if len(in_reach := self._links.neighbours[sender]) < len(receivers):
            cut_off = [node for node in receivers if node not in in_reach]
        if sharing and len(sharing) > 1:
            collided = [node for node in receivers if node in in_reach and self._links.collides(node, sharing)]
        if lost or collided or cut_off:
            missed = {*lost, *collided, *cut_off}
            lost, receivers = sorted(missed), [node for node in receivers if node not in missed]
        if not self._jitter_ns and not self._speed:
            heard_in = self._timeline.heard_in(number, self._delay_ns) if self._delay_ns else number + 1
            return Fate(((heard_in, receivers),), lost, collided, cut_off)
        by_round: dict[int, list[int]] = {}
        for node in receivers:
            flight_ns = _flight_ns(self._network, self._speed, sender, node)
            delay_ns = self._delay_ns + flight_ns + int(self._draw_jitter() * self._jitter_ns)
            by_round.setdefault(self._timeline.heard_in(number, delay_ns), []).append(node)
        return Fate(sorted(by_round.items()), lost, collided, cut_off)
