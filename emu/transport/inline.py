"""All nodes in the caller's process."""

from collections.abc import Mapping, Sequence
from traceback import format_exc
from typing import Any

from emu.errors import RunError
from emu.node.node import Answer, Node, NodeConfig
from emu.node.queue import Transmission
from emu.protocol.clock import Round
from emu.transport.base import Transport


class InlineTransport(Transport):
    backend = "inline"

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self.nodes: list[Node] = []
        self.ports = self.nodes

    def _failure(self, node: int) -> RunError:
        return RunError(f"node {self._names[node]} failed:\n{format_exc().rstrip()}")

    def start(self, configs: Sequence[NodeConfig]) -> None:
        self.nodes.extend(map(self._make, configs))

    def _make(self, config: NodeConfig) -> Node:
        try:
            return Node(config)
        except Exception as error:
            raise self._failure(config.node) from error

    def crash(self, node: int) -> None:
        self.nodes[node] = Node(NodeConfig(node, (), 0, None, {}, 0, 0, 0))

    def restart(self, config: NodeConfig) -> None:
        self.nodes[config.node] = self._make(config)

    def run_round(self, now: Round, nodes: Sequence[int], inboxes: Sequence[list[Any]]) -> Sequence[Answer]:
        answers = []
        try:
            for node in nodes:
                inbox = inboxes[node]
                answers.append(self.nodes[node].run_round(now, inbox))
                inbox.clear()
        except Exception as error:
            raise self._failure(node) from error
        return answers

    def run_slot(
        self, slot: int, nodes: Sequence[int], toward: Mapping[int, int | None] | None = None
    ) -> Sequence[tuple[int, Transmission]]:
        transmissions = []
        try:
            for node in nodes:
                if sent := self.nodes[node].run_slot(slot, toward[node] if toward else None):
                    transmissions.append((node, sent))
        except Exception as error:
            raise self._failure(node) from error
        return transmissions

    def inventory(self, nodes: Sequence[int]) -> Sequence[Mapping[int, int]]:
        return [self.nodes[node].inventory() for node in nodes]
