"""The errors that lvemu raises on purpose. Their text is written for the user."""

from collections.abc import Iterable
from difflib import get_close_matches
from typing import Any


class LvemuError(Exception):
    """Base of every error below."""


class InputError(LvemuError, ValueError):
    """A scenario, file or option is wrong. The command exits with status 2."""


class RangeError(InputError):
    """A range does not suit the positions: it leaves them unconnected, or gives too many links."""

    def __init__(self, message: str, enough: float | None = None) -> None:
        super().__init__(message)
        self.enough = enough
        """A range that would connect them."""


class RunError(LvemuError):
    """A run began and could not go on. The command exits with status 1."""

    summary: dict[str, Any] | None = None
    """The summary of a run that ended well but could not be saved."""


def suggest(word: str, choices: Iterable[str], prefix: str = "", otherwise: str = "") -> str:
    """The way out of a misspelt word: the closest choice, or else all of them. Of too many, say `otherwise`."""
    known = sorted(choices)
    spelt = {choice.lower(): choice for choice in known}
    close = get_close_matches(word.lower(), spelt, n=1)
    return f"Did you mean {prefix}{spelt[close[0]]}?" if close else otherwise or f"Choose from: {', '.join(known)}."
