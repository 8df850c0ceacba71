"""From what a file says about its links to a delivery ratio for each direction."""

from math import sqrt
from typing import TypeAlias

from emu.scenario.checks import refuse_changed
from emu.text import quote
from emu.topology.readers.listing import Link, Listing

Ratios: TypeAlias = dict[tuple[int, int], float]

MEASURES = {"pdr": "ratio", "prr": "ratio", "deliveryratio": "ratio", "ratio": "ratio", "tq": "ratio", "etx": "etx"}
"""The attributes whose name says what they are."""
WEIGHTS = ("quality", "linkquality", "cost", "weight", "value")
PAIR = ("sourcetq", "targettq")

_FULL = {"ratio": 1, "percent": 100, "tq": 255}
_ETX_METRICS = ("etx", "etx_ff", "etx_float", "etx_fpm")
_BROKEN_ETX = 4096
"""What OLSR reports for a link that it holds to be broken."""
_SAY_WHAT = 'topology.quality = "ratio", "percent", "tq" (0 to 255), "etx" or "none"'


def find_ratios(listing: Listing) -> tuple[str | None, Ratios]:
    """What the ratios come from, and the ratios. Of repeated links the best counts."""
    keys, scale = _choose(listing)
    if (scale in (None, "etx") or keys == PAIR) and not listing.gains:
        refuse_changed("topology", listing.options, ["directed"], f"as {listing.path} has no one-way ratios")
    if scale is None:
        return None, {}
    stated: Ratios = {}
    for link in listing.links:
        for key, way in zip(keys, ((link.source, link.target), (link.target, link.source)), strict=False):
            if link.attributes.get(key) not in (None, ""):
                stated[way] = max(stated.get(way, 0), _ratio(listing, link, key, scale))
    if keys == PAIR:
        return f"source_tq and target_tq, as {scale}", stated
    listed = {(link.source, link.target) for link in listing.links}
    directed = scale != "etx" and _is_directed(listing, listed)
    back = {
        (b, a): 0.0 if directed else ratio for (a, b), ratio in stated.items() if not directed or (b, a) not in listed
    }
    if listing.options.directed is False or (listing.directed is False and not directed):
        stated = {(a, b): max(ratio, stated.get((b, a), 0)) for (a, b), ratio in stated.items()}
    return keys[0] if keys[0] == scale else f"{keys[0]}, as {scale}", back | stated


def _choose(listing: Listing) -> tuple[tuple[str, ...], str | None]:
    """The attributes that hold the quality, and their scale if that is known."""
    given = listing.options.quality
    present = {key for link in listing.links for key, value in link.attributes.items() if value not in (None, "")}
    key = next((key for key in (*PAIR, *MEASURES, *WEIGHTS) if key in present), None)
    if key is None:
        refuse_changed("topology", listing.options, ["quality"], f"as the links of {listing.path} have no weights")
    if key is None or given == "none":
        return (), None
    keys = PAIR if key in PAIR else (key,)
    if given != "auto":
        return keys, given
    if key not in WEIGHTS:
        return keys, MEASURES.get(key, "ratio")
    weights = [_value(listing, link, key) for link in listing.links if link.attributes.get(key) not in (None, "")]
    metric = (listing.metric or "").lower()
    if metric in _ETX_METRICS:
        return keys, "etx"
    # Above 1, a TQ may be out of 255 or be the reciprocal that batman-adv's tools print.
    if metric in MEASURES and max(weights) <= 1:
        return keys, "ratio"
    named = f" (metric {quote(listing.metric)})" if metric else ""
    listing.notes.append(f"the links' {key}{named} is not used, as its scale is unknown. To use it, set {_SAY_WHAT}")
    return keys, None


def _value(listing: Listing, link: Link, key: str) -> float:
    return listing.number(link.attributes[key], link.where, key, 'Correct it, or set topology.quality = "none".')


def _ratio(listing: Listing, link: Link, key: str, scale: str) -> float:
    value = _value(listing, link, key)
    if scale == "etx" and value >= 1:
        # ETX is 1 / (forward ratio * backward ratio), and cannot tell the two apart.
        return 0.0 if value >= _BROKEN_ETX else 1 / sqrt(value)
    if scale != "etx" and 0 <= value <= _FULL[scale]:
        return value / _FULL[scale]
    expected = "1 or more, as an ETX is" if scale == "etx" else f"between 0 and {_FULL[scale]}"
    raise listing.error(link.where, f"{key} = {value:g} is not {expected}. Correct it, or set {_SAY_WHAT}.")


def _is_directed(listing: Listing, listed: set[tuple[int, int]]) -> bool:
    for said in listing.options.directed, listing.directed:
        if said is not None:
            return said
    one_way = sum((b, a) not in listed for a, b in listed)
    if one_way == len(listed):
        listing.notes.append("each ratio is taken for both directions. If it is for one, set topology.directed = true")
    elif one_way:
        listing.notes.append(
            f"links listed one way, unlike the rest, are taken to deliver nothing the other way: {one_way:,}. "
            "If a ratio is for both directions, set topology.directed = false"
        )
    return one_way < len(listed)
