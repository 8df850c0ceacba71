"""What a scenario's channels need of its network, and what to tell the user about them."""

from emu.channel.flights import Flights
from emu.channel.loss import check_model
from emu.errors import InputError
from emu.radio.profiles import LIGHT_SPEED, PROFILES
from emu.radio.timing import slot_plan
from emu.radio.units import NS_PER_MS, up_to_us
from emu.scenario import Scenario
from emu.topology import Network

_NEGLIGIBLE = 0.01
"""A flight shorter than this share of a slot fits in any guard time."""
_WASTEFUL = 3
"""A slot this many times as long as it need be is likely left over from another radio."""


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
        return _profile_notices(scenario, network)
    speed, slot_ms = scenario.control.signal_speed, scenario.frame.slot_ms
    if (flight_ms := Flights(network, speed).longest_ns / NS_PER_MS) < _NEGLIGIBLE * slot_ms:
        return []
    return [
        f"control.signal_speed = {speed:g} delays only control, by up to {flight_ms:,.4g} ms a hop. Data crosses a hop "
        f"within its slot of frame.slot_ms = {slot_ms:g}, so its times are too low unless that slot includes the flight"
    ]


def _profile_notices(scenario: Scenario, network: Network) -> list[str]:
    radio, name, found = scenario.radio.constants(), scenario.radio.profile, []
    flights = Flights(network, radio.signal_speed)
    if network.positions is None and radio.signal_speed < LIGHT_SPEED / 1000:
        found.append(
            "this topology gives no positions, so signals arrive at once. radio.guard_us can allow for flights"
        )
    if radio.bit_rate != (usual := PROFILES[name].bit_rate):
        curve = f", and its error curve is still that of {radio.error_curve}" if scenario.radio.model == "sinr" else ""
        found.append(f"radio.bit_rate = {radio.bit_rate:,.10g} takes the place of {name}'s {usual:,.10g}{curve}")
    needed_ms = up_to_us(slot_plan(radio, scenario.control.piggyback_bytes or 0, flights.guard_ns).length_ns)
    if scenario.frame.slot_ms > _WASTEFUL * needed_ms:
        found.append(f"frame.slot_ms = {scenario.frame.slot_ms:g} is mostly idle: left out, it would be {needed_ms:g}")
    return found
