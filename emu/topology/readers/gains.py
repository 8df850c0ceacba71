"""From what a file says about its links to a gain in dB for each direction."""

from typing import TypeAlias

from emu.errors import InputError
from emu.topology.readers.listing import Listing

Gains: TypeAlias = dict[tuple[int, int], float]

SIGNS = {
    **dict.fromkeys(("gaindb", "gain", "linkgaindb", "linkgain", "pathgaindb", "pathgain"), 1),
    **dict.fromkeys(("pathlossdb", "pathloss", "lossdb"), -1),
}
"""The attributes that hold a gain, each with the sign that makes it one."""
_WEAKEST_DB = -1000
_NO_SIGNAL = {1: ("-inf", "-infinity"), -1: ("inf", "infinity")}


def find_gains(listing: Listing) -> Gains:
    """Empty if the file has none."""
    present = {key for link in listing.links for key, value in link.attributes.items() if value not in (None, "")}
    key = next((key for key in SIGNS if key in present), None)
    if key is None:
        return {}
    gains: Gains = {}
    for link in listing.links:
        given, name = link.attributes.get(key), "gain" if SIGNS[key] > 0 else "path loss"
        is_silent = str(given).strip().lower() in _NO_SIGNAL[SIGNS[key]]
        value = _WEAKEST_DB * SIGNS[key] if is_silent else listing.number(given, link.where, f"the {name}")
        if not _WEAKEST_DB <= (gain := value * SIGNS[key]) <= 0:
            meant = "a gain is below 0, as in -70" if SIGNS[key] > 0 else "a loss is above 0, as in 70"
            raise listing.error(
                link.where, f"the {name} = {value:g} is out of range: in dB {meant}. Correct it, or rename the column."
            )
        if gains.setdefault((link.source, link.target), gain) != gain:
            raise listing.error(link.where, f"this link has another {name} earlier in the file. Keep one of them.")
    one_way = {(b, a): gain for (a, b), gain in gains.items() if (b, a) not in gains}
    directed = listing.directed if listing.options.directed is None else listing.options.directed
    if directed is None and one_way:
        directed = len(one_way) < len(gains)
        listing.notes.append(
            f"gains listed one way, unlike the rest, are taken to have no signal the other way: {len(one_way):,}. "
            "If a gain is for both directions, set topology.directed = false"
            if directed
            else "each gain is taken for both directions"
        )
    return gains if directed else gains | one_way


def audible(listing: Listing, gains: Gains, links: set[tuple[int, int]], least_db: float) -> set[tuple[int, int]]:
    """The links that reach the sensitivity both ways."""
    kept = {(a, b) for a, b in links if min(gains.get(way, _WEAKEST_DB) for way in ((a, b), (b, a))) >= least_db}
    if not kept:
        raise InputError(
            f"no link of {listing.path} has, both ways, the gain of {least_db:g} dB that radio.sensitivity_dbm needs. "
            "Raise radio.tx_power_dbm, or check the file."
        )
    listing.left_out[f"links weaker than {least_db:g} dB one way or both, which only interfere"] = len(links - kept)
    return kept
