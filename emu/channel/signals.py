"""What is put on the medium, and what can become of it."""

from collections.abc import Sequence
from typing import Final, TypeAlias

Signal: TypeAlias = tuple[int, int, int, Sequence[int]]
"""The sender, the start and the end in nanoseconds from the start of the round or slot, and whom it is for."""

Misses: TypeAlias = dict[int, dict[int, int]]
"""By a signal's place in its list, then by listener: why it was not received. What was received is left out."""

RECEIVED: Final = 0
LOST: Final = 1
COLLIDED: Final = 2
CUT_OFF: Final = 3
"""The receiver is down, or the link is."""
