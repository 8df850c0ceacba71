"""Nodes in processes of their own, reached over ZeroMQ."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from emu.node.node import Answer, NodeConfig
from emu.node.queue import Inventory, Transmission
from emu.protocol.clock import Round
from emu.protocol.notes import Note
from emu.schedulers import registry
from emu.schedulers.base import Wait
from emu.schedulers.files import Code
from emu.transport import link
from emu.transport.base import RelayedPort, Transport
from emu.transport.inbox import Inbox
from emu.transport.router import Router


class Mailbox(RelayedPort):
    """Holds what a node is handed until its next step, so that handing it over wakes nobody."""

    def __init__(self) -> None:
        super().__init__(lambda *call: self._calls.append(call))
        self._calls: list[tuple[Any, ...]] = []

    def empty(self) -> Any:
        mail, self._calls = self._calls, []
        return mail or None


class RemoteTransport(Transport):
    def __init__(self, router: Router, nodes: int, backend: str) -> None:
        self.backend = backend
        self.processes = nodes
        self.ports = self._mailboxes = [Mailbox() for _ in range(nodes)]
        self._router = router
        self._steps = 0
        self._origin: Code | str | None = None

    def _ask(
        self, verb: int, nodes: Sequence[int], argument: Callable[[int], Any], inboxes: Sequence[Inbox] = ()
    ) -> list[Any]:
        self._steps += 1
        for node in nodes:
            self._send(verb, node, argument(node), inboxes)
        return self._router.collect(nodes)

    def _send(self, verb: int, node: int, argument: Any, inboxes: Sequence[Inbox]) -> None:
        heard, slept = inboxes[node].take() if inboxes else ((), ())
        step = link.step(
            verb, self._steps, self._mailboxes[node].empty(), (*argument, slept) if slept else argument, heard
        )
        self._router.send(node, self._steps, step)

    def start(self, configs: Sequence[NodeConfig]) -> None:
        self._router.admit()
        self._origin = registry.origin(configs[0].scheduler or "")
        self._ask(link.START, range(len(configs)), lambda node: (configs[node], self._origin))

    def attend(self) -> None:
        self._router.attend()

    def crash(self, node: int) -> None:
        self._ask(link.CRASH, [node], lambda node: None)

    def restart(self, config: NodeConfig) -> None:
        self._ask(link.START, [config.node], lambda node: (config, self._origin))

    def run_round(self, now: Round, nodes: Sequence[int], inboxes: Sequence[Inbox]) -> Sequence[Answer]:
        return self._ask(link.ROUND, nodes, lambda node: now, inboxes)

    def last_notes(self, now: Round, nodes: Sequence[int], inboxes: Sequence[Inbox]) -> Sequence[Sequence[Note]]:
        return self._ask(link.NOTES, nodes, lambda node: now, inboxes)

    def run_slot(
        self, slot: int, nodes: Sequence[int], toward: Mapping[int, int | None] | None = None
    ) -> Sequence[tuple[int, Transmission]]:
        answers = self._ask(link.SLOT, nodes, lambda node: (slot, toward[node]) if toward else (slot,))
        return [(node, sent) for node, sent in zip(nodes, answers, strict=True) if sent]

    def inventory(self, nodes: Sequence[int]) -> Sequence[Inventory]:
        return self._ask(link.INVENTORY, nodes, lambda node: None)

    def waits(self, nodes: Sequence[int]) -> Sequence[Wait | None]:
        return self._ask(link.WAITS, nodes, lambda node: None)
