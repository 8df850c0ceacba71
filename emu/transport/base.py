"""The interface between the coordinator and wherever the nodes run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, Protocol

from emu.node.node import Answer, Node, NodeConfig
from emu.node.queue import Datagram, Inventory, Packet, Transmission
from emu.options import typed
from emu.protocol.clock import Round
from emu.protocol.messages import Broadcast
from emu.protocol.notes import Note
from emu.schedulers import registry
from emu.schedulers.base import Wait
from emu.transport.inbox import Inbox


def make_node(config: NodeConfig) -> Node:
    """From a configuration as it travels, with its options as plain data."""
    if config.scheduler is None:
        return Node(config)
    return Node(config._replace(options=typed(registry.find(config.scheduler).Options, config.options)))


class Port(Protocol):
    """What a node is handed without being woken. It has all of it by the time it next runs."""

    @property
    def accept(self) -> Callable[[Packet], None]: ...

    @property
    def put_back(self) -> Callable[[], None]: ...

    @property
    def discard(self) -> Callable[[int], None]: ...

    @property
    def set_route(self) -> Callable[[int, int, int], None]: ...

    @property
    def park(self) -> Callable[[int], None]: ...

    @property
    def hold(self) -> Callable[[Packet], None]: ...

    @property
    def resume(self) -> Callable[[int], None]: ...

    @property
    def expire(self) -> Callable[[int, int], None]: ...

    @property
    def join(self) -> Callable[[int, Datagram], None]: ...


HANDED = ("accept", "put_back", "discard", "set_route", "park", "hold", "resume", "expire", "join")
"""The calls of a port. `PacketQueue` says what each does."""


class RelayedPort:
    """A port that passes each call on as its place in `HANDED`, followed by its arguments."""

    def __init__(self, relay: Callable[..., None]) -> None:
        calls = [partial(relay, place) for place in range(len(HANDED))]
        self.accept, self.put_back, self.discard, self.set_route = calls[:4]
        self.park, self.hold, self.resume, self.expire, self.join = calls[4:]


class Transport(ABC):
    """Each call returns when all the named nodes have answered, in the order in which they were named."""

    backend: str
    processes = 0
    ports: Sequence[Port]

    def summary(self) -> dict[str, Any]:
        """Keys to add to the summary."""
        return {}

    def attend(self) -> None:  # noqa: B027
        """To call a few times a second while no node has a step to do. It raises if the run has to end."""

    def carried(self, payload: bytes, broadcast: Broadcast) -> bytes | Broadcast:
        """What the inboxes of its hearers are to hold."""
        return payload

    @abstractmethod
    def start(self, configs: Sequence[NodeConfig]) -> None: ...

    @abstractmethod
    def run_round(self, now: Round, nodes: Sequence[int], inboxes: Sequence[Inbox]) -> Sequence[Answer]:
        """Run these nodes, and empty their inboxes."""

    @abstractmethod
    def run_slot(
        self, slot: int, nodes: Sequence[int], toward: Mapping[int, int | None] | None = None
    ) -> Sequence[tuple[int, Transmission]]:
        """Let these nodes transmit, toward the given next hops if any. Returns those that did, with what they sent."""

    @abstractmethod
    def inventory(self, nodes: Sequence[int]) -> Sequence[Inventory]:
        """Each node's own list of its packets."""

    @abstractmethod
    def waits(self, nodes: Sequence[int]) -> Sequence[Wait | None]:
        """What each node's scheduler says that it waits for."""

    @abstractmethod
    def last_notes(self, now: Round, nodes: Sequence[int], inboxes: Sequence[Inbox]) -> Sequence[Sequence[Note]]:
        """What these nodes have yet to tell the observers, or as much as one answer holds. Empties their inboxes."""

    @abstractmethod
    def crash(self, node: int) -> None:
        """Destroy a node with all that it knows."""

    @abstractmethod
    def restart(self, config: NodeConfig) -> None: ...
