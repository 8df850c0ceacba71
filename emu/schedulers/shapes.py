"""The frames that suit the built-in schedulers, from the sweeps `shapes-*`. docs/radio.md has the method."""

from collections.abc import Mapping
from typing import TypeAlias

Shapes: TypeAlias = Mapping[str, tuple[int, int, float]]
"""By radio profile: the data slots, the control rounds, and the milliseconds of a round."""

LOCAL_VOTING: Shapes = {"802.11a": (10, 5, 1), "802.15.4": (30, 5, 24), "acoustic": (60, 5, 10_000)}
LEAN_VOTING: Shapes = {"802.11a": (10, 5, 1), "802.15.4": (30, 5, 24), "acoustic": (60, 5, 10_000)}
LOBATS: Shapes = {"802.11a": (10, 5, 1), "802.15.4": (30, 5, 24), "acoustic": (60, 5, 10_000)}
SILENT: Shapes = {"802.11a": (10, 0, 1), "802.15.4": (30, 0, 24), "acoustic": (60, 0, 10_000)}
"""Their rounds are those of the set-up phase."""
