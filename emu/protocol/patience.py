"""When a node stops waiting for a neighbour."""

from dataclasses import dataclass, field

from emu.protocol.context import Context

LONG_PATIENCE = 4
"""How many times as long a node waits where giving up is likely to do more harm than the wait."""


def limit_for(context: Context) -> int:
    """A node that gave up its only neighbour would go on blind."""
    return context.give_up_after * (LONG_PATIENCE if len(context.neighbours) == 1 else 1)


@dataclass
class Patience:
    """Counts the questions that each neighbour has left unanswered. With a `limit` of 0 it never gives one up.

    An answer only halves the count. So a neighbour that answers now and then stays given up, and one whose link
    has become good is soon waited for again.
    """

    limit: int
    _vain: dict[int, int] = field(default_factory=dict)
    _overdue_in: dict[int, int] = field(default_factory=dict)
    """The round in which the open question to each neighbour counts as vain."""

    def ask(self, now: int, node: int, wait: int) -> None:
        """The answer is due within `wait` rounds. To ask again before that is the same question."""
        if self.limit:
            self._count(now, node)
            self._overdue_in.setdefault(node, now + wait)

    def answered(self, node: int) -> None:
        self._overdue_in.pop(node, None)
        if vain := self._vain.pop(node, 0) // 2:
            self._vain[node] = vain

    def forget(self, node: int) -> None:
        self._overdue_in.pop(node, None)
        self._vain.pop(node, None)

    def given_up(self, now: int) -> set[int]:
        for node in list(self._overdue_in):
            self._count(now, node)
        return {node for node, vain in self._vain.items() if vain >= self.limit}

    def _count(self, now: int, node: int) -> None:
        if self._overdue_in.get(node, now + 1) <= now:
            del self._overdue_in[node]
            self._vain[node] = min(self._vain.get(node, 0) + 1, 2 * self.limit)
