"""The trace as a capture file, which dissector.lua reads."""

import json
from collections.abc import Sequence
from struct import Struct
from typing import IO
from zlib import crc32

from emu.errors import RunError
from emu.observers.trace.events import ControlEvent, DataEvent
from emu.protocol.wire import pack

_NANOSECOND_MAGIC = 0xA1B23C4D
_USER0 = 147
_LONGEST_RECORD = 262_144
"""Wireshark takes a file with a longer record for damaged."""
_FILE = Struct("<IHHiIII")
_RECORD = Struct("<IIII")
_BROADCAST, _DATA = range(2)


def checksum(names: Sequence[str]) -> int:
    """Lets the dissector of one run notice a capture from another network, whose nodes it would misname."""
    return crc32(json.dumps(list(names)).encode())


class Pcap:
    def __init__(self, file: IO[bytes], names: Sequence[str]) -> None:
        self._file = file
        self._checksum = checksum(names)
        file.write(_FILE.pack(_NANOSECOND_MAGIC, 2, 4, 0, 0, _LONGEST_RECORD, _USER0))

    def control(self, event: ControlEvent) -> None:
        heard = [(number, nodes) for number, _, nodes in event.heard]
        fates = heard, event.lost, event.collided, event.cut_off
        header = pack((_BROADCAST, self._checksum, event.now.frame, event.now.step, *fates))
        self._write(event.time_ns, header + event.payload)

    def data(self, event: DataEvent) -> None:
        hop = event.sender, event.receiver, event.packet, event.outcome
        self._write(event.time_ns, pack((_DATA, self._checksum, event.frame, event.slot, *hop)))

    def _write(self, time_ns: int, record: bytes) -> None:
        seconds, rest = divmod(time_ns, 1_000_000_000)
        if seconds >> 32:
            raise RunError(
                "trace.pcap cannot hold times beyond 136 years. Shorten frame.slot_ms or control.round_ms, "
                "or run without a trace."
            )
        kept = record[:_LONGEST_RECORD]
        self._file.write(_RECORD.pack(seconds, rest, len(kept), len(record)) + kept)
