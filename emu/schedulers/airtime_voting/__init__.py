"""Airtime voting: Local Voting's aim, for a radio on which every byte takes time."""

from emu.schedulers.airtime_voting.scheduler import AirtimeVoting

__all__ = ["AirtimeVoting"]
