"""The frame clock: what happens in a frame and in which order, and which frame is the next to run."""

from collections.abc import Callable, Sequence

from emu.channel.timeline import Timeline
from emu.coordinator.books import Books
from emu.coordinator.data_plane import DataPlane
from emu.coordinator.ideal_control import IdealControl
from emu.coordinator.message_control import MessageControl
from emu.coordinator.motion import Motion
from emu.coordinator.observer import Observer, hooks
from emu.coordinator.outages import Outages
from emu.coordinator.pace import Pace
from emu.coordinator.roster import Audit
from emu.coordinator.sources import NEVER


class Frames:
    def __init__(
        self,
        timeline: Timeline,
        max_slots: int,
        control: IdealControl | MessageControl,
        data: DataPlane,
        outages: Outages,
        motion: Motion | None,
        pace: Pace | None,
        audit: Audit,
        books: Books,
        observers: Sequence[Observer],
    ) -> None:
        self._timeline = timeline
        self._max_slots = max_slots
        self._control = control
        self._data = data
        self._outages = outages
        self._motion = motion
        self._pace = pace
        self._audit = audit
        self._books = books
        self._on_began = hooks(observers, "frame_began")
        self._on_planned = hooks(observers, "frame_planned")
        if pace:
            data.pace_to = pace.go_to

    def run(self, after_frame: Callable[[], None]) -> int:
        """Until the traffic is delivered or the time is up. Returns the frame that would have run next."""
        data, queues, slots, frame = self._data, self._data.forwarding.queues, self._timeline.slots, 0
        if self._pace:
            self._pace.begin()
        while data.slot < self._max_slots and not data.finished:
            self._run_frame(frame, frame * slots, min((frame + 1) * slots, self._max_slots))
            after_frame()
            if data.forwarding.overloaded:
                break
            frame = frame + 1 if queues.backlogged or queues.touched else self._skip_idle(frame)
        if self._pace:
            self._pace.go_to(self._timeline.slot_end(data.slot - 1))
        return frame

    def _go_to(self, time_ns: int) -> None:
        """To the start of a frame or a round."""
        if self._pace:
            self._pace.go_to(time_ns)
        if self._motion:
            self._motion.go_to(time_ns)

    def _run_frame(self, frame: int, first: int, end: int) -> None:
        motion, timeline = self._motion, self._timeline
        self._books.begin_frame(frame)
        self._go_to(timeline.frame_start(frame))
        self._outages.apply(frame)
        if motion:
            motion.route(first)
        self._data.begin_frame(frame)
        for hook in self._on_began:
            hook(frame)
        self._control.run_frame(frame, self._go_to if motion or self._pace else None)
        if motion:
            motion.go_to(timeline.slot_start(first))
        for hook in self._on_planned:
            hook(frame)
        self._data.forwarding.queues.touched.clear()
        if timeline.slots_are_rounds or (motion and not motion.is_still_until(timeline.slot_end(end - 1))):
            self._run_one_by_one(first, end)
        else:
            self._data.run_slots(first, end)
            self._audit.check(first, self._data.slot)
        self._books.end_frame(frame)

    def _run_one_by_one(self, first: int, end: int) -> None:
        """The slots of a frame in which schedules or links can change."""
        motion, timeline, data = self._motion, self._timeline, self._data
        for slot in range(first, end):
            if motion:
                motion.go_to(timeline.slot_start(slot))
                motion.route(slot)
            if timeline.slots_are_rounds and isinstance(self._control, MessageControl):
                data.run_shared_slot(slot, self._control)
            else:
                data.run_slots(slot, slot + 1)
            if motion:
                motion.review()
            self._audit.check(slot, slot + 1)
            if data.finished:
                break

    def _skip_idle(self, frame: int) -> int:
        """Jump to the next frame in which a packet is born, a timer is due, a broadcast arrives or a link changes."""
        slots, control = self._timeline.slots, self._control.next_frame(frame)
        due = min(self._data.sources.next_birth // slots, NEVER if control is None else control)
        due = max(frame + 1, min(due, self._outages.next_frame, self._motion.next_frame() if self._motion else NEVER))
        if not self._data.finished:
            if self._pace:
                due = max(frame + 1, self._pace.idle(due))
            resume = min(due * slots, self._max_slots)
            self._audit.check(self._data.slot, resume)
            self._data.slot = resume
        return due
