"""Local Voting (Vergados, Amelina, Jiang, Kralevska and Granichin): balance slots by load."""

from emu.schedulers.local_voting.distributed import LocalVoting

__all__ = ["LocalVoting"]
