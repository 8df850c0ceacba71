"""The coordinator's socket: which process is which node, and waiting for their answers."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from time import monotonic
from typing import Any

import zmq

from emu.errors import RunError
from emu.protocol.wire import WireError, pack, unpack
from emu.transport import link

log = logging.getLogger("lvemu")

# Plain integers and pyzmq's base class: its enums and wrappers cost more than the system call.
_SNDMORE, _RCVMORE = int(zmq.SNDMORE), int(zmq.RCVMORE)
_Socket: Any = zmq.backend.Socket
_TICK_MS = 100
_GOODBYE_MS = 1000


class Router:
    def __init__(self, names: Sequence[str], timeout_seconds: float, watch: Callable[[], None]) -> None:
        """`watch` is called whenever the socket has been quiet for a moment. It raises to end the wait."""
        self._names = names
        self._timeout_seconds = timeout_seconds
        self._watch = watch
        self._identities: list[bytes] = []
        self._places: list[str] = []
        self._nodes: dict[bytes, int] = {}
        self._crashing: tuple[int, int] | None = None
        self._context = zmq.Context()
        self._context.max_sockets = 16
        self._socket = self._context.socket(zmq.ROUTER)
        self._socket.linger = 0
        self._socket.router_mandatory = True
        self._socket.backlog = max(128, len(names))
        self._socket.maxmsgsize = link.MAX_FRAME_BYTES
        self._socket.rcvtimeo = _TICK_MS

    def bind(self, endpoint: str) -> None:
        self._socket.bind(endpoint)

    def admit(self) -> None:
        """Wait until there is a process for every node. They get their ids in the order of arrival."""
        progress, joined = monotonic(), 0
        while len(self._identities) < len(self._names):
            self._receive()
            if len(self._identities) > joined:
                progress, joined = monotonic(), len(self._identities)
            elif monotonic() - progress > max(self._timeout_seconds, 60):
                raise RunError(f"only {joined} of {len(self._names)} node processes started.")

    def send(self, node: int, frame: bytes) -> None:
        try:
            _Socket.send(self._socket, self._identities[node], _SNDMORE)
            _Socket.send(self._socket, frame)
        except zmq.ZMQError as error:
            # The process has gone. The wait for its answer finds out why.
            if error.errno != zmq.EHOSTUNREACH:
                raise

    def collect(self, number: int, nodes: Sequence[int]) -> list[Any]:
        """The answers of these nodes to the step of that number."""
        answers: dict[int, Any] = {}
        progress = None
        while len(answers) < len(nodes):
            received = self._receive()
            if received is not None and received[1] == number:
                answers[received[0]] = received[2]
                progress = None
            elif progress is None:
                progress = monotonic()
            elif monotonic() - progress > self._timeout_seconds:
                raise RunError(
                    f"no answer for {self._timeout_seconds:g} s from "
                    f"{self._describe(node for node in nodes if node not in answers)}. "
                    "If that is slow and not stuck, raise run.timeout_seconds."
                )
        return [answers[node] for node in nodes]

    def await_replacement(self, number: int, node: int) -> None:
        """Wait for the process that takes over from one that was told, in that step, to crash."""
        self._crashing = node, number
        self.collect(number, [node])
        self._crashing = None

    def _receive(self) -> tuple[int, int, Any] | None:
        """Deal with one frame. An answer is returned, as (node, step number, result)."""
        socket = self._socket
        try:
            identity = socket.recv()
        except zmq.Again:
            self._watch()
            return None
        frame = socket.recv()
        try:
            if _Socket.get(socket, _RCVMORE):
                socket.recv_multipart()
                raise WireError("more than one part")
            message = unpack(frame)
        except WireError as error:
            self._refuse(identity, f"it sent a malformed frame: {error}")
            return None
        node = self._nodes.get(identity)
        match message:
            case (link.ANSWER, int(number), result) if node is not None:
                return node, number, result
            case (link.FAILED, str(problem)) if node is not None:
                raise RunError(f"{self._describe([node])} failed:\n{problem}")
            case (link.HELLO, link.VERSION, str(place), (bytes(dead), str(cause))) if dead in self._nodes:
                node = self._nodes[dead]
                if self._crashing is None or self._crashing[0] != node:
                    raise RunError(f"{self._describe([node])} {cause}.")
                self._nodes[identity] = self._nodes.pop(dead)
                self._identities[node], self._places[node] = identity, place
                return node, self._crashing[1], None
            case (link.HELLO, link.VERSION, str(place), _) if len(self._identities) < len(self._names):
                self._nodes[identity] = len(self._identities)
                self._identities.append(identity)
                self._places.append(place)
            case _:
                self._refuse(identity, "it sent a frame that the protocol does not allow")
        return None

    def _refuse(self, identity: bytes, reason: str) -> None:
        log.warning("refused a peer: %s", reason)
        if identity not in self._nodes:
            self._dismiss(identity, f"refused by the coordinator: {reason}")

    def _dismiss(self, identity: bytes, reason: str | None) -> None:
        with suppress(zmq.ZMQError):
            self._socket.send_multipart([identity, pack((link.DISMISS, reason))], zmq.NOBLOCK)

    def _describe(self, nodes: Iterable[int]) -> str:
        return ", ".join(f"node {self._names[node]} ({self._places[node]})" for node in nodes)

    def close(self, problem: str | None = None) -> None:
        for identity in self._identities:
            self._dismiss(identity, problem)
        self._socket.close(_GOODBYE_MS)
        self._context.term()
