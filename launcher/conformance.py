"""Tries a scheduler on small random networks and hostile channels, as the built-in ones are tried."""

import json
import logging
import shlex
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from math import inf
from random import Random
from time import monotonic
from typing import Any

from emu.coordinator import Coordinator
from emu.errors import RunError
from emu.scenario import Scenario
from emu.scenario.objects import plain
from emu.schedulers import registry
from emu.schedulers.base import Scheduler
from launcher.runner import run
from launcher.wording import counted, first_conflict, still_waiting

log = logging.getLogger("lvemu")

PROPERTIES = {
    "runs": "no node raises an error",
    "safe": "no conflict and no collision",
    "live": "every packet is delivered",
    "repeatable": "a second run, and one with real processes, give the same digest",
}
_MAX_SLOTS = 100_000
_PROCESS_CASES = 2
_REMIND_SECONDS = 5
_BRIEF_SLOTS = 2000


@dataclass
class Verdict:
    cases: int
    failures: dict[str, str] = field(default_factory=dict)
    """For each property that did not hold: what happened first, and the command that shows it."""

    @property
    def passed(self) -> bool:
        return not self.failures

    def __str__(self) -> str:
        lines = []
        for name, meaning in PROPERTIES.items():
            state = "ok" if self.passed else "FAILED" if name in self.failures else "unknown"
            lines.append(f"{name:<12}{state:<9}{self.failures.get(name, meaning)}")
        stopped = "" if self.passed else ". The check stops at the first failure, so the rest is unknown."
        return "\n".join([*lines, counted(self.cases, "case") + stopped])


def check_scheduler(name: str | type[Scheduler], options: Mapping[str, Any] | None = None, cases: int = 40) -> Verdict:
    """Passing is evidence and not proof. The cases are the same each time."""
    verdict = Verdict(0)
    for settings in _cases(plain(name, "name"), plain(options or {}), cases):
        verdict.cases += 1
        try:
            found = _try(
                Scenario().replace(settings), verdict.cases <= _PROCESS_CASES, _reminder(verdict.cases, settings)
            )
        except RunError as error:
            found = {"runs": str(error)}
        for key, what in found.items():
            verdict.failures.setdefault(key, f"{what}\n    {_command(settings)}")
        if found:
            break
    return verdict


def _cases(name: str, options: Mapping[str, Any], count: int) -> Iterator[dict[str, Any]]:
    for seed in range(1, count + 1):
        pick = Random(seed).choice
        settings: dict[str, Any] = {
            "seed": seed,
            "scheduler.name": name,
            **{f"scheduler.{key}": value for key, value in options.items()},
            "radio.profile": "none",
            "topology.kind": pick(["line", "square"]),
            "topology.nodes": pick([6, 9, 12]),
            "topology.size": pick([5, 15, 22]),
            "frame.slots": pick([10, 10, 4, 20]),
            "channel.loss": pick([0, 0.2]),
            "traffic.connections": pick([1, 3, 6]),
            "traffic.packets": pick([3, 15]),
            "traffic.interval": pick([0, 5, 40]),
            "run.max_slots": _MAX_SLOTS,
            # The rate changes nothing in a run, and at this one no notice says that the bytes do not fit.
            "radio.bit_rate": 1e12,
        }
        if registry.find(name).ideal and seed % 5 == 3:
            settings["control.mode"] = "ideal"
        elif not registry.find(name).centralised:
            settings["control.loss"] = [0.1, 0.3, 0, 0.6][(seed - 1) % 4]
            settings["control.delay_ms"] = pick([0, 0, 3, 250])
            settings["control.jitter_ms"] = pick([0, 5, 200])
        yield settings


def _reminder(case: int, settings: Mapping[str, Any]) -> Callable[[Coordinator], None]:
    """A scheduler that stalls takes long to reach the last slot, and the check would seem to hang."""
    due = monotonic() + _REMIND_SECONDS

    def on_frame(coordinator: Coordinator) -> None:
        nonlocal due
        if monotonic() >= due:
            slot, queued, due = coordinator.data.slot, coordinator.delivery.queued, inf
            sooner = _command({**settings, "run.max_slots": max(1, min(slot, _BRIEF_SLOTS))})
            log.info(
                "case %d still has %d packets queued in slot %s, and may take until slot %s. To see who waits:\n    %s",
                *(case, queued, f"{slot:,}", f"{_MAX_SLOTS:,}", f"{sooner} --backend inline"),
            )

    return on_frame


def _try(scenario: Scenario, with_processes: bool, on_frame: Callable[[Coordinator], None]) -> dict[str, str]:
    result, found = run(scenario, "inline", on_frame=on_frame), {}
    if result["conflicts"] or result["collisions"]:
        found["safe"] = f"{result['conflicts']} conflicts and {result['collisions']} collisions"
        if conflict := first_conflict(result.summary, scenario.frame.slots):
            found["safe"] += f"\n    first: {conflict}"
    if not result["completed"]:
        found["live"] = f"{result['packets.queued']} packets were still queued after {_MAX_SLOTS:,} slots"
        found["live"] += "".join(f"\n    {line}" for line in still_waiting(result.summary))
    if found:
        return found
    if run(scenario, "inline")["digest"] != result["digest"]:
        return {"repeatable": "two runs differ. Draw only from context.random, and keep no state in the class."}
    if with_processes and run(scenario, "process")["digest"] != result["digest"]:
        return {"repeatable": "the process backend differs from inline. Do the nodes share anything?"}
    return {}


def _command(settings: Mapping[str, Any]) -> str:
    words = ["lvemu", "run", "line"]
    for key, value in settings.items():
        words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
    return shlex.join(words)
