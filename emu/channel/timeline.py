"""Where rounds and slots lie in time. All times are whole nanoseconds, so that comparisons are exact."""

from emu.protocol.clock import Round
from emu.scenario import Scenario

NS_PER_MS = 1_000_000


def nanoseconds(ms: float) -> int:
    return round(ms * NS_PER_MS)


class Timeline:
    """A frame is its control rounds, then its data slots. Ideal control has no rounds."""

    def __init__(self, scenario: Scenario) -> None:
        self.rounds = 0 if scenario.ideal else scenario.control.rounds
        self.slots = scenario.frame.slots
        self.round_ns = nanoseconds(scenario.control.round_ms)
        self.slot_ns = nanoseconds(scenario.frame.slot_ms)
        self.frame_ns = self.rounds * self.round_ns + self.slots * self.slot_ns

    def round(self, number: int) -> Round:
        return Round(number, *divmod(number, self.rounds))

    def first_round(self, frame: int) -> int:
        return frame * self.rounds

    def round_start(self, number: int) -> int:
        frame, step = divmod(number, self.rounds)
        return frame * self.frame_ns + step * self.round_ns

    def slot_start(self, slot: int) -> int:
        frame, step = divmod(slot, self.slots)
        return frame * self.frame_ns + self.rounds * self.round_ns + step * self.slot_ns

    def heard_in(self, sent_in: int, delay_ns: int) -> int:
        """The first later round that starts at or after the send time plus the delay."""
        frame, rest = divmod(self.round_start(sent_in) + delay_ns, self.frame_ns)
        step = min(-(-rest // self.round_ns), self.rounds)
        return max(sent_in + 1, self.first_round(frame) + step)

    def round_trip(self, delay_ns: int) -> int:
        """The most rounds that a broadcast and its answer take, if each is delayed by this much."""
        starts = range(self.first_round(0), self.first_round(1))
        return max(self.heard_in(self.heard_in(start, delay_ns), delay_ns) - start for start in starts)
