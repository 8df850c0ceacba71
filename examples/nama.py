"""NAMA (Bao and Garcia-Luna-Aceves, 2001): in each slot, the highest hash within two hops transmits.

Once a node knows who is within two hops, it needs no message ever again.

    lvemu run quickstart --set scheduler.name=examples/nama.py:Nama
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from hashlib import blake2b
from typing import Any, ClassVar

from emu.plugin import NO_SLOTS, Broadcast, Context, Messages, Round, Schedule, Scheduler

MY_NEIGHBOURS, ASK = 32, 33


class Nama(Scheduler):
    @dataclass(frozen=True)
    class Options(Scheduler.Options):
        salt: int = field(default=0, metadata={"ge": 0})

    summary = "a hash election within two hops"
    message_names: ClassVar = {MY_NEIGHBOURS: "my_neighbours", ASK: "ask"}

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        self.rivals = set(context.neighbours)
        self.unheard = set(context.neighbours)
        self.asked = True
        self.ask_at = context.started + context.round_trip

    def hear(self, now: Round, heard: Sequence[Broadcast]) -> None:
        for sender, _, messages in heard:
            if MY_NEIGHBOURS in messages:
                self.rivals.update(messages[MY_NEIGHBOURS])
                self.unheard.discard(sender)
            self.asked |= self.context.node in messages.get(ASK, ())

    def act(self, now: Round) -> None:
        # A schedule stands until it is replaced, and this one is good for one frame only.
        self.schedule, self.timer = NO_SLOTS, None
        if len(self.context.queue) and not self.unheard:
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
        if self.asked:
            messages[MY_NEIGHBOURS], self.asked = tuple(self.context.neighbours), False
        if self.unheard:
            # Any broadcast can be lost, so whoever is waiting asks again.
            if now.number >= self.ask_at:
                messages[ASK], self.ask_at = sorted(self.unheard), now.number + self.context.round_trip
            self.timer = self.ask_at
        return messages
