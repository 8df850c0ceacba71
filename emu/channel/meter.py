"""How long each radio spends in each of its states."""

from collections.abc import Sequence
from typing import NamedTuple

from emu.channel.signals import CUT_OFF, Misses, Signal
from emu.channel.timeline import Timeline
from emu.radio.timing import SlotPlan


class States(NamedTuple):
    """In nanoseconds. A node that is down is in none of them."""

    sending: int
    receiving: int
    listening: int
    asleep: int


class Meter:
    """A radio is on throughout the rounds. In a slot one that `sleeps` stays on only for what concerns it."""

    def __init__(self, nodes: int, timeline: Timeline, plan: SlotPlan, sleeps: bool) -> None:
        self._timeline = timeline
        self._plan = plan
        self._sleeps = sleeps
        self._outages: dict[int, list[int]] = {}
        """For a node, the slots at which it went down and came back, in turns."""
        self._nodes = nodes
        self.reset()

    def reset(self) -> None:
        self.control_ns = [0] * self._nodes
        """Each node's time on the air with control, whether in rounds or in slots."""
        self._sending = [0] * self._nodes
        self._receiving = [0] * self._nodes
        self._kept_on = [0] * self._nodes
        """In slots, beyond the listening with which every slot begins."""
        self.plain_sent = [0] * self._nodes
        """The exchanges in slots where all went well and no control rode, which need only be counted."""
        self.plain_received = [0] * self._nodes

    def count_round(self, signals: Sequence[Signal], misses: Misses) -> None:
        """A frame that a radio does not get counts as listening."""
        receiving = self._receiving
        for index, (sender, start, end, listeners) in enumerate(signals):
            length, missed = end - start, misses.get(index, ())
            self._sending[sender] += length
            self.control_ns[sender] += length
            for node in listeners:
                if node not in missed:
                    receiving[node] += length

    def count_slot(
        self,
        frames: Sequence[Signal],
        misses: Misses,
        packets_ns: Sequence[int],
        acks: Sequence[Signal],
        ack_misses: Misses,
    ) -> None:
        """The first frames hold packets, which would take `packets_ns` with no control riding on them.

        A radio stays on for a frame that is for it, even one that it loses. Where flights are longer than frames, it
        can get several in one slot, and send one too.
        """
        plan, senders, packets = self._plan, {frame[0] for frame in frames}, len(packets_ns)
        arriving: dict[int, int] = {}
        got: dict[int, int] = {}
        on_until: dict[int, int] = {}
        flight = plan.length_ns - plan.ack_end_ns
        for index, (sender, _, end, listeners) in enumerate(frames):
            self._sending[sender] += end
            self.control_ns[sender] += end - (packets_ns[index] if index < packets else 0)
            on_until[sender] = plan.length_ns if index < packets else end
            missed = misses.get(index, {})
            for node in listeners:
                if node not in missed:
                    got[node] = got.get(node, 0) + end
                elif node in senders or missed[node] == CUT_OFF:
                    continue
                arriving[node] = max(arriving.get(node, 0), end)
        for node, length in arriving.items():
            self._receiving[node] += max(length, got.get(node, 0))
            on_until[node] = max(length + flight, on_until.get(node, 0))
        for index, (sender, start, end, listeners) in enumerate(acks):
            self._sending[sender] += end - start
            on_until[sender] = max(end, on_until[sender])
            if index not in ack_misses:
                self._receiving[listeners[0]] += end - start
        for node, until in on_until.items():
            self._kept_on[node] += until - plan.listen_ns

    def switch(self, node: int, slot: int) -> None:
        """The node goes down or comes back, as the frame that has this first slot begins."""
        self._outages.setdefault(node, []).append(slot)

    def set_up(self, length_ns: int) -> list[States]:
        """The times of a set-up phase that has just ended. Counting starts afresh."""
        times = [
            States(out, got, length_ns - out - got, 0) for out, got in zip(self._sending, self._receiving, strict=True)
        ]
        self.reset()
        return times

    def read(self, slots: int) -> list[States]:
        """From the first frame on, when that many slots have gone by."""
        plan, found = self._plan, []
        ack_ns = plan.ack_end_ns - plan.ack_start_ns
        for node, (sent, received) in enumerate(zip(self.plain_sent, self.plain_received, strict=True)):
            sending = self._sending[node] + sent * plan.packet_ns + received * ack_ns
            receiving = self._receiving[node] + received * plan.packet_ns + sent * ack_ns
            rounds_ns, up_slots = self._time_up(node, slots)
            on = up = rounds_ns + up_slots * self._timeline.slot_ns
            if self._sleeps:
                on = rounds_ns + (up_slots - sent - received) * plan.listen_ns + self._kept_on[node]
                on += sent * plan.length_ns + received * plan.ack_end_ns
            found.append(States(sending, receiving, on - sending - receiving, up - on))
        return found

    def _time_up(self, node: int, slots: int) -> tuple[int, int]:
        """The time of the rounds, and the number of the slots, in which a node was up."""
        marks = [0, *(min(mark, slots) for mark in self._outages.get(node, ())), slots]
        lengths = [end - first for first, end in zip(marks[::2], marks[1::2], strict=False)]
        frames = sum(-(-length // self._timeline.slots) for length in lengths)
        return frames * self._timeline.control_ns, sum(lengths)
