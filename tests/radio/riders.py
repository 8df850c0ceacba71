"""Schedulers that speak in their slots."""

from dataclasses import dataclass

from emu.plugin import Schedule, Scheduler, kind_set
from emu.schedulers.lean_voting import LeanVoting
from emu.schedulers.local_voting import LocalVoting


class Gossip(Scheduler):
    """Node n owns slot n. It passes on a rumour, which node 0 starts, in its next slot."""

    @dataclass(frozen=True)
    class Options:
        size: int = 10
        always: bool = False

    speaks_in_slots = True
    needs_rounds = False
    piggyback_bytes = 30

    def __init__(self, context):
        super().__init__(context)
        self.schedule = Schedule(context.slots, 1 << context.node)
        self.listens = kind_set([32])
        self.knows = self.owes = context.node == 0

    def hear(self, now, heard):
        if not self.knows:
            self.knows = self.owes = True
            self.context.record("heard_in", now.number)

    def speak(self, now):
        slot = self.context.slot_of(now)
        if slot is None:
            self.timer = now.number + 1 if self.owes else None
            return {}
        assert self.schedule.owns(slot)
        owed, self.owes = self.owes, False
        messages = {32: bytes(self.context.options.size)} if owed or self.context.options.always else {}
        if messages:
            self.context.record("bytes", self.context.size_of(now, messages))
        return messages


class RidingVoting(LocalVoting):
    speaks_in_slots = True
    piggyback_bytes = 20


class RidingLean(LeanVoting):
    speaks_in_slots = True
    piggyback_bytes = 20
