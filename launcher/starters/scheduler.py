"""A scheduler to start from: a node with packets claims free slots, and lets them go when its queue is empty.

    lvemu check FILE:Mine
    lvemu run quickstart --set scheduler.name=FILE:Mine --set scheduler.most=5

Each node has an instance of its own, and knows only what it has heard. `print` is labelled with the node and round.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

from emu.plugin import Broadcast, Context, Messages, Reservation, Round, Schedule, Scheduler


class Mine(Scheduler):
    @dataclass(frozen=True)
    class Options(Scheduler.Options):
        """The keys of a scenario's [scheduler] table."""

        most: int = field(default=3, metadata={"ge": 1})

    # A Reservation finds its neighbours if it has to, so nodes may move.
    discovers = True

    def __init__(self, context: Context) -> None:
        super().__init__(context)
        # The handshake that keeps two nodes within two hops from holding one slot, whatever is lost.
        self.reservation = Reservation(context)

    def wanted(self, packets: int) -> int:
        """How many slots to hold with that many packets queued. Start here."""
        return min(packets, int(self.context.options.most))

    def hear(self, now: Round, heard: Sequence[Broadcast]) -> None:
        """In each control round the node hears, then acts, then speaks."""
        self.reservation.hear(heard)

    def act(self, now: Round) -> None:
        context, reservation, own = self.context, self.reservation, self.reservation.own
        packets = len(context.queue)
        reservation.arbitrate(now.number)  # answer the neighbours' claims
        if not packets:
            own.drop(own.held | own.pending)
        elif now.step == 0 and not own.pending and reservation.is_ready(now.number):
            # A set of slots is an integer with bit s for slot s. Those that turn out to be taken are refused.
            others = [slot for slot in range(context.slots) if not own.held >> slot & 1]
            count = min(self.wanted(packets) - own.held.bit_count(), len(others))
            if count > 0:
                slots = sum(1 << slot for slot in context.random.sample(others, count))
                reservation.claim(now.number, packets, slots, {})
                context.record("claimed", count)  # shows in the summary as recorded.claimed
        self.schedule = Schedule(context.slots, own.held)

    def speak(self, now: Round) -> Messages:
        packets, has_released = len(self.context.queue), self.reservation.own.given_up != 0
        messages = self.reservation.speak(now.number, packets, {}, has_released)
        # A node sleeps until its timer is due, it hears something, or a packet comes.
        self.timer = now.number + 1 if packets else self.reservation.timer(now.number)
        return messages
