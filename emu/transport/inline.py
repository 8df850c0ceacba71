"""All nodes in the caller's process."""

from collections.abc import Callable, Mapping, Sequence
from traceback import format_exc
from typing import TypeVar

from emu.errors import RunError
from emu.node.node import Answer, Node, NodeConfig
from emu.node.queue import Inventory, Transmission
from emu.protocol.clock import Round
from emu.protocol.messages import RELAY, Broadcast
from emu.protocol.notes import Note, Slept
from emu.protocol.relays import SharedRelays
from emu.protocol.wire import unpack
from emu.schedulers import registry
from emu.schedulers.base import Wait
from emu.transport.base import Transport, make_node
from emu.transport.inbox import Inbox

_Result = TypeVar("_Result")
_Step = Callable[[Node, Round, tuple[Broadcast, ...], Slept], _Result]


class InlineTransport(Transport):
    backend = "inline"

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self.nodes: list[Node] = []
        self.ports = self.nodes
        self._shares = False
        self._relays = SharedRelays()

    def _failure(self, node: int) -> RunError:
        return RunError(f"node {self._names[node]} failed:\n{format_exc().rstrip()}")

    def start(self, configs: Sequence[NodeConfig]) -> None:
        # The built-in schedulers change nothing that they hear, so their nodes can share one decoded copy.
        self._shares = registry.is_built_in(configs[0].scheduler)
        self.nodes.extend(map(self._make, configs))

    def _make(self, config: NodeConfig) -> Node:
        try:
            return make_node(config)
        except (Exception, SystemExit) as error:
            raise self._failure(config.node) from error

    def crash(self, node: int) -> None:
        self.nodes[node] = Node(NodeConfig(node, (), 0, None, {}, 0, 0, 0))

    def restart(self, config: NodeConfig) -> None:
        self.nodes[config.node] = self._make(config)

    def carried(self, payload: bytes, broadcast: Broadcast) -> bytes | Broadcast:
        if not self._shares:
            return payload
        return self._relays.of(broadcast) if RELAY in broadcast[2] else broadcast

    def run_round(self, now: Round, nodes: Sequence[int], inboxes: Sequence[Inbox]) -> Sequence[Answer]:
        return self._each(Node.run_round, now, nodes, inboxes)

    def last_notes(self, now: Round, nodes: Sequence[int], inboxes: Sequence[Inbox]) -> Sequence[Sequence[Note]]:
        return self._each(Node.last_notes, now, nodes, inboxes)

    def _each(self, step: _Step[_Result], now: Round, nodes: Sequence[int], inboxes: Sequence[Inbox]) -> list[_Result]:
        results = []
        try:
            for node in nodes:
                heard, slept = inboxes[node].take()
                results.append(step(self.nodes[node], now, heard if self._shares else tuple(map(unpack, heard)), slept))
        except (Exception, SystemExit) as error:
            raise self._failure(node) from error
        return results

    def run_slot(
        self, slot: int, nodes: Sequence[int], toward: Mapping[int, int | None] | None = None
    ) -> Sequence[tuple[int, Transmission]]:
        transmissions = []
        try:
            for node in nodes:
                if sent := self.nodes[node].run_slot(slot, toward[node] if toward else None):
                    transmissions.append((node, sent))
        except (Exception, SystemExit) as error:
            raise self._failure(node) from error
        return transmissions

    def inventory(self, nodes: Sequence[int]) -> Sequence[Inventory]:
        return [self.nodes[node].queue.inventory() for node in nodes]

    def waits(self, nodes: Sequence[int]) -> Sequence[Wait | None]:
        found = []
        try:
            for node in nodes:
                found.append(self.nodes[node].waits_for())
        except (Exception, SystemExit) as error:
            raise self._failure(node) from error
        return found
