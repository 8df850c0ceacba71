"""NAMA (Bao and Garcia-Luna-Aceves, 2001): in each slot, the highest hash within two hops transmits.

Once a node knows who is within two hops, it needs no message ever again.

    lvemu run quickstart --set scheduler.name=examples/nama.py:Nama
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any, ClassVar

from emu.plugin import NO_SLOTS, Broadcast, Context, Inquiry, Messages, Round, Schedule, Scheduler

MY_NEIGHBOURS = 32


class Nama(Scheduler):
    @dataclass(frozen=True)
    class Options(Scheduler.Options):
        salt: int = field(default=0, metadata={"ge": 0})

    summary = "a hash election within two hops"
    message_names: ClassVar = {MY_NEIGHBOURS: "my_neighbours"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.rivals = set(context.neighbours)
        self.unheard = set(context.neighbours)
        # Any broadcast can be lost. This asks again, backs off, and gives up on a neighbour that answers too rarely.
        self.inquiry = Inquiry(context)

    def hear(self, now: Round, heard: Sequence[Broadcast]) -> None:
        for sender, _, messages in heard:
            self.inquiry.hear(now, sender, messages)
            self.rivals.update(messages[MY_NEIGHBOURS])
            self.unheard.discard(sender)

    def act(self, now: Round) -> None:
        # A schedule stands until it is replaced, and this one is good for one frame only.
        self.schedule, self.timer = NO_SLOTS, None
        self.inquiry.give_up(now.number)
        if len(self.context.queue) and self.unheard <= self.inquiry.given_up:
            length = self.context.slots
            won = [slot for slot in range(length) if self.wins(now.frame * length + slot)]
            self.schedule = Schedule(length, sum(1 << slot for slot in won))
            self.timer = now.number - now.step + self.context.rounds

    def wins(self, slot: int) -> bool:
        def priority(node: int) -> tuple[bytes, int]:
            return blake2b(b"%d/%d/%d" % (self.context.options.salt, slot, node), digest_size=8).digest(), node

        return max(self.rivals | {self.context.node}, key=priority) == self.context.node

    def speak(self, now: Round) -> Messages:
        messages: dict[int, Any] = {}
        if self.inquiry.speak(now, self.unheard, messages):
            messages[MY_NEIGHBOURS] = tuple(self.context.neighbours)
        self.timer = min(filter(None, [self.timer, self.inquiry.timer()]), default=None)
        return messages
