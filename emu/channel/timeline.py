"""Where rounds and slots lie in time. All times are whole nanoseconds, so that comparisons are exact."""

from emu.protocol.clock import Round
from emu.radio.units import nanoseconds
from emu.scenario import Scenario
from emu.schedulers import registry


class Timeline:
    """A frame is its control rounds, then its data slots. Ideal control has no rounds.

    The rounds of a set-up phase come before the first frame, back to back. For a scheduler that speaks in its slots,
    each slot is numbered as one more round of its frame.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.rounds = 0 if scenario.ideal else scenario.control.rounds
        self.slots = scenario.frame.slots
        self.round_ns = nanoseconds(scenario.control.round_ms)
        self.slot_ns = nanoseconds(scenario.frame.slot_ms)
        self.slots_are_rounds = not scenario.ideal and registry.find(scenario.scheduler.name).speaks_in_slots
        self.steps = self.rounds + self.slots * self.slots_are_rounds
        """The numbered rounds of a frame."""
        self.control_ns = self.rounds * self.round_ns
        self.frame_ns = self.control_ns + self.slots * self.slot_ns
        self.measured_from = -(-scenario.warmup // self.slots)
        """The first frame that lies wholly after the warm-up."""
        self.set_up(0)

    def set_up(self, rounds: int) -> None:
        """The length of the set-up phase. While that runs, the most that it may take."""
        self.setup_rounds = rounds
        self._first_frame_ns = rounds * self.round_ns

    def round(self, number: int) -> Round:
        if number < self.setup_rounds:
            return Round(number, -1, number)
        return Round(number, *divmod(number - self.setup_rounds, self.steps or 1))

    def first_round(self, frame: int) -> int:
        return self.setup_rounds + frame * self.steps

    def opening(self, frame: int) -> Round:
        """The moment at which a frame begins, also one that has no rounds."""
        return Round(self.first_round(frame), frame, 0)

    def frame_start(self, frame: int) -> int:
        return self._first_frame_ns + frame * self.frame_ns

    def round_start(self, number: int) -> int:
        if number < self.setup_rounds:
            return number * self.round_ns
        frame, step = divmod(number - self.setup_rounds, self.steps or 1)
        if step >= self.rounds:
            return self.slot_start(frame * self.slots + step - self.rounds)
        return self._first_frame_ns + frame * self.frame_ns + step * self.round_ns

    def round_length(self, number: int) -> int:
        _, frame, step = self.round(number)
        return self.round_ns if frame < 0 or step < self.rounds else self.slot_ns

    def slot_start(self, slot: int) -> int:
        return self._first_frame_ns + (slot // self.slots + 1) * self.control_ns + slot * self.slot_ns

    def slot_end(self, slot: int) -> int:
        return self.slot_start(slot) + self.slot_ns

    def heard_in(self, sent_in: int, delay_ns: int) -> int:
        """The first later round that starts at or after the send time plus the delay."""
        time = self.round_start(sent_in) + delay_ns
        if time < self.frame_start(0):
            return max(sent_in + 1, -(-time // self.round_ns))
        frame, rest = divmod(time - self.frame_start(0), self.frame_ns)
        step = -(-rest // self.round_ns)
        if rest > self.control_ns:
            step = min(self.steps, self.rounds - (self.control_ns - rest) // self.slot_ns)
        return max(sent_in + 1, self.first_round(frame) + step)

    def round_trip(self, delay_ns: int) -> int:
        """The most rounds that a broadcast and its answer take, if each is delayed by this much."""
        starts = range(self.first_round(0), self.first_round(1))
        longest = max((self.heard_in(self.heard_in(at, delay_ns), delay_ns) - at for at in starts), default=2)
        # An answer that is due during the slots may have to wait for its sender's turn.
        return longest + self.steps * self.slots_are_rounds

    def setup_round_trip(self, delay_ns: int) -> int:
        return 2 * max(1, -(-delay_ns // self.round_ns))
