"""A user's own words for the keys, metrics and values that a sweep's figures name."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from emu.errors import suggest

log = logging.getLogger("lvemu")

_in_force: ContextVar[tuple[Mapping[str, str], set[str]]] = ContextVar("labels")
"""The new words by the old, and all old ones that were asked for."""


@contextmanager
def relabelling(labels: Mapping[str, str]) -> Iterator[None]:
    asked = set[str]()
    token = _in_force.set((labels, asked))
    try:
        yield
    finally:
        _in_force.reset(token)
    for old in labels:
        if old not in asked:
            log.warning("--label %s names nothing in these figures. %s", old, suggest(old, asked - {""}))


def relabelled(*names: str) -> str:
    """The user's words for a thing that goes by any of these names, or else the last of them."""
    labels, asked = _in_force.get(({}, set()))
    asked.update(names)
    return next((labels[name] for name in names if name in labels), names[-1])
