"""Control broadcasts on their way: onto the channel, into the books, and to the rounds in which they are heard."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from emu.channel.control import ControlChannel
from emu.channel.fates import Fate
from emu.coordinator.observer import Observer, hooks
from emu.errors import RunError
from emu.protocol.clock import Round
from emu.protocol.messages import FIRST_OWN_KIND, kind_set
from emu.protocol.wire import WireError, decode
from emu.results.airtime import RoundFill
from emu.results.digest import Digest
from emu.results.overhead import Overhead
from emu.scenario import Scenario
from emu.schedulers import registry
from emu.transport.base import Transport


class Broadcasts:
    def __init__(
        self,
        scenario: Scenario,
        names: Sequence[str],
        channel: ControlChannel,
        overhead: Overhead,
        fill: RoundFill,
        digest: Digest,
        transport: Transport,
        observers: Sequence[Observer],
    ) -> None:
        self.channel = channel
        self.overhead = overhead
        self.arrivals: defaultdict[int, list[tuple[Any, int, Sequence[int]]]] = defaultdict(list)
        """By round: a broadcast, the kinds in it, and who hears it."""
        self._built_in = scenario.scheduler.name in registry.BUILT_IN
        self._names = names
        self._fill = fill
        self._records = digest.records
        self._transport = transport
        self._on_broadcast = hooks(observers, "broadcast")

    def send(self, now: Round, said: Sequence[tuple[int, bytes]]) -> None:
        """All (sender, payload) of one round."""
        fates = self.channel.carry(now.number, [sender for sender, _ in said])
        for (sender, payload), fate in zip(said, fates, strict=True):
            self._enter(now, sender, payload, fate)
        self._fill.count(now, zip([payload for _, payload in said], fates, strict=True))

    def _enter(self, now: Round, sender: int, payload: bytes, fate: Fate) -> None:
        try:
            broadcast = decode(payload)
        except WireError as error:
            raise RunError(f"node {self._names[sender]} sent a bad broadcast: {error}") from error
        carried, kinds = payload if self._transport.wants_bytes else broadcast, kind_set(broadcast[2])
        for number, receivers in fate.heard:
            self.arrivals[number].append((carried, kinds, receivers))
        self._records.append((payload, fate))
        try:
            self.overhead.count(broadcast, len(payload), fate)
            for hook in self._on_broadcast:
                hook(now, payload, broadcast, fate)
        except (TypeError, ValueError, LookupError) as error:
            if self._built_in:
                raise
            raise RunError(
                f"node {self._names[sender]} sent a built-in kind of message in another form than "
                f"docs/protocol.md gives it ({error!r}). Number your own kinds from {FIRST_OWN_KIND}."
            ) from error
