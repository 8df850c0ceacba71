"""What a scenario's channels need of its network, and what to tell the user about them."""

from emu.channel.flights import Flights
from emu.channel.loss import check_model
from emu.channel.profile_notices import profile_notices
from emu.errors import InputError
from emu.radio.units import NS_PER_MS
from emu.scenario import Scenario
from emu.topology import Network

_NEGLIGIBLE = 0.01
"""A flight shorter than this share of a slot fits in any guard time."""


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
    if scenario.radio.profile != "none":
        return list(profile_notices(scenario, network))
    speed, slot_ms = scenario.control.signal_speed, scenario.frame.slot_ms
    if (flight_ms := Flights(network, speed).longest_ns / NS_PER_MS) < _NEGLIGIBLE * slot_ms:
        return []
    return [
        f"control.signal_speed = {speed:g} delays only control, by up to {flight_ms:,.4g} ms a hop. Data crosses a hop "
        f"within its slot of frame.slot_ms = {slot_ms:g}, so its times are too low unless that slot includes the flight"
    ]
