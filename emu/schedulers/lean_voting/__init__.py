"""Lean voting: Local Voting's aim, for a channel on which control is not free."""

from emu.schedulers.lean_voting.scheduler import LeanVoting

__all__ = ["LeanVoting"]
