"""What a radio profile costs."""

from statistics import median
from time import process_time
from typing import Any

from benchmarks.measure import REPEATS, run, show
from emu import Scenario


def _per_frame(settings: dict[str, Any]) -> tuple[float, float, float]:
    """The CPU seconds and the node steps of a frame, without the set-up, and the share of control that is lost."""
    began, steps = process_time(), 0

    def during_set_up(coordinator: Any) -> None:
        nonlocal began, steps
        if not coordinator.data.slot:
            began, steps = process_time(), coordinator.control.node_steps

    result = run(settings, on_frame=during_set_up)
    seconds, lost, frames = process_time() - began, result["control.lost"], result["frames"]
    steps = result["runtime.node_steps"] - steps
    return seconds / frames, steps / frames, lost / max(1, lost + result["control.receptions"])


def cost() -> None:
    """Each run is set beside one with no profile and the same frame, and one that also loses as much control."""
    for name in ("local-voting", "lean-voting", "drand"):
        for profile in ("802.11a", "802.15.4"):
            timed = {"scheduler.name": name, "radio.profile": profile}
            shape = Scenario().replace(timed)
            plain = {"scheduler.name": name, "frame.slots": shape.frame.slots, "control.rounds": shape.control.rounds}
            cases = [plain, timed, {**timed, "radio.model": "sinr"}, {**plain, "control.loss": _per_frame(timed)[2]}]
            turns = [[_per_frame(case) for case in cases] for _ in range(REPEATS)]

            def ratio(case: int, over: int, part: int = 0, turns: Any = turns) -> str:
                return f"{median(turn[case][part] / turn[over][part] for turn in turns):.2f}"

            show(f"{name} on {profile}, CPU per frame", f"{ratio(1, 0)} times; with SINR {ratio(2, 0)}")
            show(
                "  its node steps; its CPU over as lossy a run", f"{ratio(1, 0, 1)} times; {ratio(1, 3)}, {ratio(2, 3)}"
            )
