"""The interface between the coordinator and wherever the nodes run."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any, Protocol

from emu.node.node import Answer, NodeConfig
from emu.node.queue import Packet, Transmission
from emu.protocol.clock import Round


class Port(Protocol):
    """What a node is handed without being woken. It has all of it by the time it next runs."""

    @property
    def accept(self) -> Callable[[Packet], None]: ...

    @property
    def put_back(self) -> Callable[[], None]: ...

    @property
    def discard(self) -> Callable[[int], None]: ...

    def set_route(self, destination: int, next_hop: int) -> None: ...


class Transport(ABC):
    """Each call returns when all the named nodes have answered, in the order in which they were named."""

    backend: str
    wants_bytes = False
    """Whether a node's inbox should hold broadcasts as they were on the air, or decoded."""
    processes = 0
    ports: Sequence[Port]

    def summary(self) -> dict[str, Any]:
        """Keys to add to the summary."""
        return {}

    @abstractmethod
    def start(self, configs: Sequence[NodeConfig]) -> None: ...

    @abstractmethod
    def run_round(self, now: Round, nodes: Sequence[int], inboxes: Sequence[list[Any]]) -> Sequence[Answer]:
        """Run these nodes, and empty their inboxes."""

    @abstractmethod
    def run_slot(
        self, slot: int, nodes: Sequence[int], toward: Mapping[int, int | None] | None = None
    ) -> Sequence[tuple[int, Transmission]]:
        """Let these nodes transmit, toward the given next hops if any. Returns those that did, with what they sent."""

    @abstractmethod
    def inventory(self, nodes: Sequence[int]) -> Sequence[Mapping[int, int]]:
        """Each node's own count of its packets, by connection."""

    @abstractmethod
    def crash(self, node: int) -> None:
        """Destroy a node with all that it knows."""

    @abstractmethod
    def restart(self, config: NodeConfig) -> None: ...
