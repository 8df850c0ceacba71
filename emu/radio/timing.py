"""How long a slot and a round have to be."""

from bisect import bisect_right
from typing import NamedTuple

from emu.radio.profiles import Profile
from emu.radio.units import from_us

LEAST_FRAGMENT_BYTES = 128
"""A round has to hold a broadcast this long, or a full frame if that is less."""


class SlotPlan(NamedTuple):
    """From the start of a slot.

    All acknowledgements start together, after the longest frame has flown the longest link. If each followed its own
    packet, one could fall on a packet that is still arriving next door, which the two-hop rule allows.
    """

    packet_ns: int
    """The airtime of a packet with nothing riding on it."""
    listen_ns: int
    """By now a radio has the header of any frame that is coming, and can sleep if there is none for it."""
    ack_start_ns: int
    ack_end_ns: int
    length_ns: int


def slot_plan(radio: Profile, piggyback_bytes: int, flight_ns: int) -> SlotPlan:
    packet, guard_ns = radio.header_bytes + radio.packet_bytes, flight_ns + from_us(radio.guard_us)
    ack_start_ns = radio.airtime_ns(packet + piggyback_bytes) + guard_ns + from_us(radio.turnaround_us)
    ack_end_ns = ack_start_ns + radio.airtime_ns(radio.ack_bytes)
    listen_ns = guard_ns + radio.airtime_ns(radio.header_bytes)
    return SlotPlan(radio.airtime_ns(packet), listen_ns, ack_start_ns, ack_end_ns, ack_end_ns + flight_ns)


def first_wait_ns(radio: Profile, access: str | None) -> int:
    """The longest that a frame waits for a medium that has fallen idle."""
    if access != "csma":
        return 0
    fixed_us = radio.difs_us if radio.csma == "dcf" else radio.sense_us + radio.turnaround_us
    return from_us(fixed_us) + ((1 << radio.backoff_exponent) - 1) * from_us(radio.backoff_us)


def turn_guard_ns(radio: Profile, takes_turns: bool) -> int:
    """Turns are kept apart by the clocks alone, as slots are. Where senders contend, drift does no harm."""
    return from_us(radio.guard_us) if takes_turns else 0


def least_round_ns(radio: Profile, access: str | None, flight_ns: int) -> int:
    size = min(radio.max_frame_bytes, radio.header_bytes + LEAST_FRAGMENT_BYTES)
    return first_wait_ns(radio, access) + radio.airtime_ns(size) + flight_ns


def fragment_bytes(radio: Profile, room_ns: int) -> int:
    """The most of a broadcast that one frame carries, if it may last this long."""
    sizes = range(radio.header_bytes + 1, radio.max_frame_bytes + 1)
    return bisect_right(sizes, room_ns, key=radio.airtime_ns)
