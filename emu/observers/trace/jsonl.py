"""The trace as JSON, one object to a line."""

import json
from collections.abc import Iterable, Sequence
from typing import IO, Any

from emu.observers.trace.bodies import describe
from emu.observers.trace.events import OUTCOMES, ControlEvent, DataEvent
from emu.protocol.wire import message_size
from emu.radio.units import NS_PER_MS

_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class JsonLines:
    def __init__(self, file: IO[str], names: Sequence[str], kinds: Sequence[str]) -> None:
        self._kinds = kinds
        self._file = file
        self._names = names

    def control(self, event: ControlEvent) -> None:
        sender, _, messages = event.broadcast
        now = event.now
        self._write(
            event="broadcast",
            time_ms=event.time_ns / NS_PER_MS,
            setup=now.frame < 0,
            frame=None if now.frame < 0 else now.frame,
            round=now.number,
            step=now.step,
            sender=self._names[sender],
            bytes=len(event.payload),
            messages={self._kinds[kind]: describe(kind, body, self._names) for kind, body in messages.items()},
            message_bytes={self._kinds[kind]: message_size(body) for kind, body in messages.items()},
            heard=[
                {"round": number, "time_ms": time_ns / NS_PER_MS, "nodes": self._named(nodes)}
                for number, time_ns, nodes in event.heard
            ],
            lost=self._named(event.lost),
            collided=self._named(event.collided),
            cut_off=self._named(event.cut_off),
        )

    def data(self, event: DataEvent) -> None:
        destination, connection, number, born, ready = event.packet
        self._write(
            event="data",
            time_ms=event.time_ns / NS_PER_MS,
            frame=event.frame,
            slot=event.slot,
            sender=self._names[event.sender],
            receiver=self._names[event.receiver],
            packet={
                "destination": self._names[destination],
                "connection": connection,
                "number": number,
                "born": born,
                "ready": ready,
            },
            outcome=OUTCOMES[event.outcome],
        )

    def _named(self, nodes: Iterable[int]) -> list[str]:
        return [self._names[node] for node in nodes]

    def _write(self, **record: Any) -> None:
        self._file.write(_encode(record) + "\n")
