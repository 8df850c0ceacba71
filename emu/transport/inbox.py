"""The broadcasts that wait for a node's next step."""

from typing import Any


class Inbox(list[Any]):
    __slots__ = ("slept",)

    def __init__(self) -> None:
        self.slept: list[tuple[int, int]] = []
        """When they came: see `emu.protocol.notes.Slept`. Kept only for a scheduler that tells what it knows."""

    def take(self) -> tuple[tuple[Any, ...], list[tuple[int, int]]]:
        taken, self.slept = (tuple(self), self.slept), []
        self.clear()
        return taken
