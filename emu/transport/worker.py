"""A node's process: the node's state machine behind a ZeroMQ socket, on an asyncio loop."""

import asyncio
import os
import signal
from traceback import format_exc
from typing import Any

import zmq

from emu.node.node import Node, NodeConfig
from emu.protocol.clock import Round
from emu.protocol.wire import pack, unpack
from emu.transport import link

# Plain integers and pyzmq's base class: its enums and wrappers cost more than the system call.
_EVENTS, _POLLIN = int(zmq.EVENTS), int(zmq.POLLIN)
_Socket: Any = zmq.backend.Socket
_GOODBYE_MS = 1000


class Worker:
    def __init__(self, endpoint: str, identity: bytes, replaces: tuple[bytes, str] | None = None) -> None:
        self._endpoint = endpoint
        self._identity = identity
        self._hello = pack((link.HELLO, link.VERSION, f"process {os.getpid()}", replaces))

    async def serve(self, lifeline: int | None = None) -> str | None:
        """Answer steps until dismissed, or until the pipe `lifeline` closes. Returns what went wrong."""
        loop = asyncio.get_running_loop()
        self._ended: asyncio.Future[str | None] = loop.create_future()
        with zmq.Context() as context, context.socket(zmq.DEALER) as self._socket:
            self._socket.routing_id = self._identity
            self._socket.linger = 0
            self._socket.connect(self._endpoint)
            self._socket.send(self._hello)
            descriptor = self._socket.fileno()
            loop.add_reader(descriptor, self._drain)
            loop.call_soon(self._drain)
            if lifeline is not None:
                loop.add_reader(lifeline, self._end, "the process that started it has gone")
            try:
                return await self._ended
            finally:
                loop.remove_reader(descriptor)

    def _end(self, problem: str | None) -> None:
        if not self._ended.done():
            self._ended.set_result(problem)

    def _drain(self) -> None:
        """The descriptor is edge-triggered, and a send can swallow the edge, so ask again after each."""
        socket = self._socket
        try:
            while _Socket.get(socket, _EVENTS) & _POLLIN:
                message = unpack(socket.recv())
                if message[0] == link.DISMISS:
                    self._end(message[1])
                    return
                _Socket.send(socket, pack((link.ANSWER, message[1], self._step(*message))))
        except (Exception, SystemExit):
            problem = format_exc().rstrip()
            socket.linger = _GOODBYE_MS
            socket.send(pack((link.FAILED, problem)))
            self._end(problem)

    def _step(self, verb: int, number: int, mail: Any, argument: Any, heard: Any) -> Any:
        if verb == link.START:
            self._node = Node(NodeConfig(*argument))
            return None
        if verb == link.CRASH:
            os.kill(os.getpid(), signal.SIGKILL)
        node = self._node
        if mail:
            packets, routes, unacknowledged, discards = mail
            if unacknowledged:
                node.put_back()
            for destination in discards:
                node.discard(destination)
            for packet in packets:
                node.accept(packet)
            for route in routes:
                node.set_route(*route)
        if verb == link.ROUND:
            return node.run_round(Round(*argument), heard)
        if verb == link.SLOT:
            return node.run_slot(*argument)
        return node.inventory()
