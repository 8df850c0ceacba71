"""Where rounds and slots lie in time. All times are whole nanoseconds, so that comparisons are exact."""

from emu.protocol.clock import Round
from emu.scenario import Scenario

NS_PER_MS = 1_000_000


def nanoseconds(ms: float) -> int:
    return round(ms * NS_PER_MS)


class Timeline:
    """A frame is its control rounds, then its data slots. Ideal control has no rounds.

    The rounds of a set-up phase come before the first frame, back to back.
    """

    def __init__(self, scenario: Scenario) -> None:
        self.rounds = 0 if scenario.ideal else scenario.control.rounds
        self.slots = scenario.frame.slots
        self.round_ns = nanoseconds(scenario.control.round_ms)
        self.slot_ns = nanoseconds(scenario.frame.slot_ms)
        self.frame_ns = self.rounds * self.round_ns + self.slots * self.slot_ns
        self.measured_from = -(-scenario.warmup // self.slots)
        """The first frame that lies wholly after the warm-up."""
        self.setup_rounds = 0
        """While the set-up phase runs, the most that it may take."""

    def round(self, number: int) -> Round:
        if number < self.setup_rounds:
            return Round(number, -1, number)
        return Round(number, *divmod(number - self.setup_rounds, self.rounds))

    def first_round(self, frame: int) -> int:
        return self.setup_rounds + frame * self.rounds

    def frame_start(self, frame: int) -> int:
        return self.setup_rounds * self.round_ns + frame * self.frame_ns

    def round_start(self, number: int) -> int:
        _, frame, step = self.round(number)
        return (0 if frame < 0 else self.frame_start(frame)) + step * self.round_ns

    def slot_start(self, slot: int) -> int:
        frame, step = divmod(slot, self.slots)
        return self.frame_start(frame) + self.rounds * self.round_ns + step * self.slot_ns

    def slot_end(self, slot: int) -> int:
        return self.slot_start(slot) + self.slot_ns

    def heard_in(self, sent_in: int, delay_ns: int) -> int:
        """The first later round that starts at or after the send time plus the delay."""
        time = self.round_start(sent_in) + delay_ns
        if time < self.frame_start(0):
            return max(sent_in + 1, -(-time // self.round_ns))
        frame, rest = divmod(time - self.frame_start(0), self.frame_ns)
        return max(sent_in + 1, self.first_round(frame) + min(-(-rest // self.round_ns), self.rounds))

    def round_trip(self, delay_ns: int) -> int:
        """The most rounds that a broadcast and its answer take, if each is delayed by this much."""
        starts = range(self.first_round(0), self.first_round(1))
        return max(self.heard_in(self.heard_in(start, delay_ns), delay_ns) - start for start in starts)

    def setup_round_trip(self, delay_ns: int) -> int:
        return 2 * max(1, -(-delay_ns // self.round_ns))
