"""What a slot is worth to a node, and which slots a node asks for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from math import exp, sqrt

from emu.plugin import Scheduler, members

_FADE_FRAMES = 10


@dataclass(frozen=True)
class LeanOptions(Scheduler.Options):
    """Each idea is switched off by the lowest value of its option."""

    linger_frames: int = field(default=6, metadata={"ge": 0})
    hysteresis: float = field(default=2.5, metadata={"ge": 1, "le": 100})
    margin: float = field(default=8.0, metadata={"ge": 0})
    lookahead_frames: float = field(default=6.0, metadata={"ge": 0, "le": 1000})
    ageing: float = field(default=1.0, metadata={"ge": 0.01, "le": 1000})
    last_hop: float = field(default=3.0, metadata={"ge": 0, "le": 1000})
    quiet: bool = True
    few_arbiters: bool = True
    slot_order: bool = True


def worth(demand: float, slots: int) -> float:
    """Of a node's last slot when it has that many. Equal worth is equal load, as in Local Voting."""
    return demand / (slots - 1 / 2)


def outbids(bid: float, price: float, options: LeanOptions) -> bool:
    """Whether a transfer is worth its messages. The margin does not protect a holder that has nothing to send."""
    return bid > options.hysteresis * price + options.margin * min(1, price)


def yields(bid: float, demand: float, slots: int, options: LeanOptions) -> bool:
    """The holder's last word. It asks for less than the bidder did, who may have underrated it."""
    return bid > sqrt(options.hysteresis) * worth(demand, slots)


def expected(demand: float, slots: int, frames: float) -> float:
    """What others take a holder's demand to be, so many frames after it last said.

    A long queue falls by its slots in every frame. A short one is more likely being refilled, and fades slowly.
    """
    return demand * exp(-frames * slots / (demand + _FADE_FRAMES * slots)) if slots else demand


def waiting(arrivals: Sequence[int], slots: int, frame_slots: int) -> int:
    """How long packets that come in these slots of the frame would wait, in all, for these slots."""
    total, unused = 0, list(members(slots))
    for arrival in arrivals:
        wait, slot = min((((slot - arrival) % frame_slots, slot) for slot in unused), default=(frame_slots, None))
        total += wait
        if slot is not None:
            unused.remove(slot)
    return total


def choose(
    demand: float,
    held: int,
    most: int,
    holders: Iterable[tuple[float, int]],
    arrivals: Sequence[int],
    frame_slots: int,
    options: LeanOptions,
) -> int:
    """The slots to ask for: the cheapest first, for as long as the next is worth more here than to all its holders."""
    rivals = list(holders)
    chosen = 0
    while (held | chosen).bit_count() < most:
        prices = dict.fromkeys(members((1 << frame_slots) - 1 & ~held & ~chosen), 0.0)
        for theirs, slots in rivals:
            loss = worth(theirs, slots.bit_count()) if slots else 0
            for slot in members(slots & ~held):
                prices[slot] += loss
        price = min(prices.values())
        if not outbids(worth(demand, (held | chosen).bit_count() + 1), price, options):
            break
        cheapest = [slot for slot, other in prices.items() if other <= price]
        slot = min(cheapest, key=lambda slot: waiting(arrivals, held | chosen | 1 << slot, frame_slots))
        chosen |= 1 << slot
        rivals = [(theirs, slots & ~chosen) for theirs, slots in rivals]
    return chosen
