"""What a node tells the observers. None of it goes on the air or into the digest, and nothing comes back."""

from collections.abc import Iterator, Mapping, Sequence
from math import nan
from numbers import Complex, Real
from typing import Any, Final, TypeAlias

from emu.protocol.messages import Broadcast
from emu.protocol.wire import pack, unpack

RECORDED: Final = 0
"""(RECORDED, slot, name, value)"""
KNOWS: Final = 1
"""(KNOWS, round, the entries that are new as (node, entry), the nodes whose entries have gone)"""
DECIDED: Final = 2
"""(DECIDED, the slots claimed)"""
STATE: Final = 3
"""(STATE, the node's own state)"""

_LARGEST: Final = 1e100
"""So that the sums and squares behind means and intervals cannot overflow."""

Note: TypeAlias = tuple[Any, ...]
Slept: TypeAlias = Sequence[tuple[int, int]]
"""Rounds in which broadcasts reached a node and did not wake it, each with how many were waiting by then."""


def measurement(name: object, value: Any) -> tuple[str, float]:
    """The arguments of `record`, checked."""
    if not isinstance(name, str) or not name or "." in name or not name.isprintable():
        raise TypeError(f"record({name!r}, ...) needs a name for the summary: printable text with no dot")
    try:
        # numpy would drop the imaginary part with no more than a warning.
        is_real = hasattr(value, "__float__") and (isinstance(value, Real) or not isinstance(value, Complex))
        number = float(value) if is_real else nan
    except (TypeError, ValueError, OverflowError):
        number = nan
    if not abs(number) <= _LARGEST:
        raise TypeError(f"record({name!r}, {value!r:.80}) needs a finite number, of at most {_LARGEST:g} in size")
    return str(name), number


class Notes:
    """Of one node. They leave with its next answer."""

    def __init__(self, load_hops: int = 0, state_hops: int = 0) -> None:
        self.load_hops = load_hops
        """If not 0, the node's `Reservation` tells what it knows of the loads this far away."""
        self.is_watched = bool(load_hops or state_hops)
        self.written: list[Note] = []
        self.slot = 0
        """The data slot that is running, or the first of the frame."""
        self._round = 0
        self._heard: Sequence[Broadcast] = ()
        self._slept: Slept = ()
        self._known: dict[int, Any] = {}
        self._state: Any = None

    def begin_round(self, number: int, slot: int, heard: Sequence[Broadcast], slept: Slept) -> None:
        self._round, self.slot, self._heard, self._slept = number, slot, heard, slept

    def record(self, name: str, value: float) -> None:
        self.written.append((RECORDED, self.slot, *measurement(name, value)))

    def by_arrival(self, heard: Sequence[Broadcast]) -> Iterator[Sequence[Broadcast]]:
        """What `hear` was given, split by round of arrival. Meanwhile `knows` is dated by that round.

        Sleep is only the emulator's way to save work, and must not make news look late.
        """
        now, start = self._round, 0
        if heard is self._heard:
            for number, end in self._slept:
                self._round = number
                yield heard[start:end]
                start = end
        self._round = now
        if start < len(heard):
            yield heard[start:]

    def knows(self, entries: Mapping[int, Any]) -> None:
        """All that this node now believes of others: the `state` of each, leaving out those that have none."""
        known = self._known
        if not self.is_watched or _plainly_equal(entries, known):
            return
        if self.load_hops:
            new = [item for item in entries.items() if known.get(item[0]) != item[1]]
        else:
            told = _beliefs([item for item in entries.items() if not _plainly_equal(item[1], known.get(item[0]))])
            new = [item for item in told if known.get(item[0]) != item[1]]
        gone = tuple(known.keys() - entries.keys())
        if new or gone:
            self.written.append((KNOWS, self._round, new, gone))
            known.update(new)
            for node in gone:
                del known[node]

    def decided(self, slots: int = 0) -> None:
        """This node has just acted on what it `knows`. A `Reservation` says so at every claim, with its slots."""
        if self.is_watched:
            self.written.append((DECIDED, slots))

    def state(self, value: Any) -> None:
        """What this node's broadcasts say of it from now on, or None."""
        if self.is_watched and not _plainly_equal(value, self._state) and (value := _as_sent(value)) != self._state:
            self._state = value
            self.written.append((STATE, value))


def _plainly_equal(told: Any, kept: Any) -> bool:
    """Spares most calls the copy. numpy compares a number with a tuple item by item, which is no answer."""
    try:
        return (told == kept) is True
    except ValueError:
        return False


def _beliefs(told: list[tuple[int, Any]]) -> Sequence[tuple[int, Any]]:
    copied: Sequence[tuple[int, Any]] = _as_sent(told)
    for node, _ in copied:
        if type(node) is not int:
            raise TypeError(f"knows(...) needs the ids of nodes as its keys, not {node!r:.80}")
    return copied


def _as_sent(value: Any) -> Any:
    """As it would come from another process, so that the backend makes no difference."""
    packed = pack(value)
    value = unpack(packed)
    try:
        hash(value)
    except TypeError:
        raise TypeError(f"a state cannot hold a dict, as in {value!r:.80}. Use numbers, text and tuples") from None
    # Two copies of a NaN differ, so nobody would ever be found to know it.
    if unpack(packed) != value:
        raise TypeError(f"a state cannot hold NaN, as in {value!r:.80}")
    return value
