"""What one node's load was and what it said of it, and how much of that another node has learnt.

A statement is what a broadcast says of its sender. News is timed by statements and not by values, as a load that
swings between two values would otherwise seem to be known before any broadcast could have brought it.
"""

from collections.abc import Collection, Hashable, Iterable, Sequence
from dataclasses import dataclass
from heapq import nlargest

KEPT = 1000
"""Statements and values of each node. News that so many later statements have overtaken counts as unheard."""


@dataclass(slots=True)
class Statement:
    index: int
    round: int
    words: Hashable
    """As a listener holds it. None says that the node is idle."""
    value: Hashable
    changes: Sequence[int]
    """The times of the changes that this statement was the first to tell."""
    spell: int
    """The index of the first statement since the node last said that it was idle."""
    earlier: "Statement | None"
    """The last one in the same words."""


SILENCE = Statement(0, -1 << 62, None, None, (), 1, None)
"""What everyone knows of everyone at the start."""


class Origin:
    """A value of None is an idle node's."""

    def __init__(self) -> None:
        self.value: Hashable = None
        self.statements = [SILENCE]
        self.changes = 0
        """Those that were told."""
        self.untold: list[int] = []
        self.by_words: dict[Hashable, Statement] = {}
        self.true_in: dict[Hashable, int] = {}
        """For each earlier value, the last frame in which it was true."""
        self.changed_in = -2
        """The last frame in which it had another value."""
        self._sampled: Hashable = None

    def become(self, value: Hashable, last_frame: int) -> None:
        """The old value was still true in `last_frame`."""
        if value != self.value:
            self.true_in[self.value], self.value, self.changed_in = last_frame, value, last_frame

    def sample(self, time_ns: int | None) -> None:
        """The value as it stands is news, unless it is what the node last said. With no time it is not measured."""
        if self.value == self.statements[-1].value:
            self.untold.clear()
        elif self.value != self._sampled and time_ns is not None:
            self.untold.append(time_ns)
        self._sampled = self.value

    def state(self, number: int, words: Hashable) -> None:
        last = self.statements[-1]
        if words != last.words:
            index = last.index + 1
            spell = index if last.words is None else last.spell
            made = Statement(index, number, words, self.value, self.untold, spell, self.by_words.get(words))
            self.statements.append(made)
            self.by_words[words] = made
            self.changes += len(self.untold)
        self.untold, self._sampled = [], self.value

    def between(self, first: int, last: int) -> list[Statement]:
        """By index, with both ends."""
        offset = self.statements[0].index
        return self.statements[max(0, first - offset) : max(0, last - offset + 1)]

    def forget(self, believed: Iterable[Hashable]) -> None:
        """Bound the memory. The values that are still `believed` stay, as they are the oldest in use."""
        del self.statements[:-KEPT]
        self.by_words = {}
        for statement in self.statements:
            statement.earlier = self.by_words.get(statement.words)
            self.by_words[statement.words] = statement
        kept = {None, *believed, *nlargest(KEPT, self.true_in, key=self.true_in.__getitem__)}
        self.true_in = {value: frame for value, frame in self.true_in.items() if value in kept}


class Listener:
    def __init__(self, hops: dict[int, int]) -> None:
        self.hops = hops
        """To each node that it should hear of."""
        self.entries: dict[int, Hashable] = {}
        """What it holds of them, by its own account."""
        self.since: dict[int, int] = {}
        """The round in which each entry came."""
        self.newest: dict[int, Statement] = {}
        """The newest statement of each that it has held."""
        self.up_since_ns = 0

    def learn(self, node: int, origin: Origin, words: Hashable, number: int) -> Collection[Statement]:
        """In that round its entry came to be `words`. Returns the statements that it thereby knows of."""
        known, had = self.newest.get(node, SILENCE), self.entries.get(node)
        self.entries[node], self.since[node] = words, number
        statement, said_by = origin.by_words.get(words), number - self.hops[node]
        while statement is not None and statement.round > said_by:
            statement = statement.earlier
        if statement is None or statement.index <= known.index:
            return ()
        self.newest[node] = statement
        if statement.index == known.index + 1:
            return (statement,)
        # One that took the node for idle was not waiting for a backlog that came and went.
        waited = had is not None and known.words is not None
        return origin.between(known.index + 1 if waited else max(known.index + 1, statement.spell), statement.index)

    def lose(self, node: int, origin: Origin, number: int) -> Collection[Statement]:
        """Its entry went. That is news if the node has fallen idle since, and else only forgetting."""
        known = self.newest.get(node, SILENCE)
        del self.entries[node]
        if known.words is not None:
            later = origin.between(known.index + 1, origin.statements[-1].index)
            for count, statement in enumerate(later, 1):
                if statement.words is None and statement.round <= number - self.hops[node]:
                    self.newest[node] = statement
                    return later[:count]
        return ()
