"""Neighbours that are found by listening, and given up after a silence."""

from collections.abc import Mapping


class Discovery:
    """A timeout can drop a neighbour that was only unlucky, so with this on, conflicts are possible."""

    def __init__(self, hello_rounds: int, timeout_rounds: int, started: int) -> None:
        self._hello_rounds = hello_rounds
        self._timeout_rounds = timeout_rounds
        self.hello_at = started
        self.listens_until = started + timeout_rounds
        """A neighbour that has not been heard by then would have timed out too."""

    def spoke(self, now: int) -> None:
        """Any broadcast serves as a hello."""
        self.hello_at = now + self._hello_rounds

    def silent(self, now: int, latest: Mapping[int, int]) -> list[int]:
        return [node for node, number in latest.items() if now - number > self._timeout_rounds]
