"""Streams what crosses the air into the run's folder."""

from collections.abc import Sequence

from emu.channel.fates import Fate
from emu.channel.timeline import Timeline
from emu.coordinator.observer import Observer, SlotReport
from emu.errors import InputError
from emu.observers.trace.dissector import dissector
from emu.observers.trace.events import ControlEvent, DataEvent
from emu.observers.trace.jsonl import JsonLines
from emu.observers.trace.pcap import Pcap
from emu.protocol.clock import Round
from emu.protocol.messages import Broadcast
from emu.results.folder import RunFolder, writing


class Trace(Observer):
    def __init__(
        self, names: Sequence[str], kinds: Sequence[str], timeline: Timeline, folder: RunFolder | None
    ) -> None:
        if folder is None:
            raise InputError(
                "output.trace = true needs a folder to write the trace to. Give `out`, or set output.trace = false."
            )
        self._timeline = timeline
        self._path = folder.path
        with writing(self._path):
            folder.text("lvemu.lua").write(dissector(names, kinds))
            self._writers = (
                JsonLines(folder.text("trace.jsonl"), names, kinds),
                Pcap(folder.binary("trace.pcap"), names),
            )

    def broadcast(self, now: Round, payload: bytes, broadcast: Broadcast, fate: Fate) -> None:
        start = self._timeline.round_start
        heard = [(number, start(number), nodes) for number, nodes in fate.heard if nodes]
        # The channel's `lost` covers all causes. Here each neighbour has one fate.
        explained = {*fate.collided, *fate.cut_off}
        lost = [node for node in fate.lost if node not in explained]
        event = ControlEvent(start(now.number), now, payload, broadcast, heard, lost, fate.collided, fate.cut_off)
        with writing(self._path):
            for writer in self._writers:
                writer.control(event)

    def transmitted(self, slot: int, report: SlotReport) -> None:
        time_ns, frame = self._timeline.slot_start(slot), slot // self._timeline.slots
        with writing(self._path):
            for (sender, (receiver, packet)), outcome in zip(report.sent, report.outcomes, strict=True):
                event = DataEvent(time_ns, frame, slot, sender, receiver, packet, outcome)
                for writer in self._writers:
                    writer.data(event)
