"""Runs a sweep on this machine's cores.

The workers are plain subprocesses. Those of `multiprocessing` would either import the caller's script again, or be
forked from a notebook's threads, and its pools give up when one worker dies.
"""

import json
import os
import subprocess
import sys
from collections import deque
from contextlib import suppress
from pathlib import Path
from selectors import EVENT_READ, DefaultSelector
from typing import Any

from emu.errors import RunError
from launcher.capacity import allow_descriptors
from launcher.interrupts import describe_exit
from launcher.processes import child_environment
from launcher.sweeps.build import build
from launcher.sweeps.plan import Plan
from launcher.sweeps.work import TICK_SECONDS, Outcomes, Task, Watch, failure

_MOST_SPARES = 8


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    def __init__(self) -> None:
        try:
            # A session of its own, so that Ctrl-C reaches the sweep alone.
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "launcher.sweeps.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env={"OPENBLAS_NUM_THREADS": "1", **child_environment()},
                start_new_session=True,
            )
        except OSError as error:
            raise RunError(f"a worker could not be started: {error.strerror}. Lower --jobs.") from error
        assert self._process.stdin is not None
        assert self._process.stdout is not None
        self._orders, self.answers = self._process.stdin, self._process.stdout
        self.task: Task | None = None

    def send(self, task: Task, order: list[Any]) -> None:
        self.task = task
        with suppress(BrokenPipeError):
            self._orders.write(json.dumps(order).encode() + b"\n")
            self._orders.flush()

    def receive(self) -> Any:
        """None if it has died."""
        line = self.answers.readline()
        return json.loads(line) if line.endswith(b"\n") else None

    def stop(self) -> int:
        self._process.kill()
        with suppress(BrokenPipeError):
            self._orders.close()
        self.answers.close()
        return self._process.wait()

    def cause_of_death(self) -> str:
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(1)
        return describe_exit(self.stop())


class Spares(list[_Worker]):
    """Workers that are started early, so that they do their imports while the points are being checked."""

    def start(self, jobs: int | None) -> None:
        # If they cannot be started, the pool finds that out, once the scenario is known to be good.
        with suppress(RunError):
            while len(self) < min(jobs or _MOST_SPARES, usable_cores(), _MOST_SPARES):
                self.append(_Worker())

    def close(self) -> None:
        while self:
            self.pop().stop()


class Pool:
    def __init__(self, plan: Plan, backend: str, inputs: Path, jobs: int | None, spares: Spares) -> None:
        self._spares = spares
        self._plan, self._backend, self._inputs = plan, backend, str(inputs.absolute())
        self._jobs = jobs or usable_cores()
        self._selector = DefaultSelector()

    def close(self) -> None:
        for key in self._selector.get_map().values():
            key.data.stop()
        self._selector.close()

    def outcomes(self, tasks: deque[Task], watch: Watch) -> Outcomes:
        count = min(self._jobs, len(tasks))
        allow_descriptors(2 * count)
        for _ in range(count):
            self._hire()
        self._spares.close()
        while self._selector.get_map():
            ready = self._selector.select(TICK_SECONDS)
            # First, so that a signal which also reached the workers marks no run as failed.
            watch()
            for key, _ in ready:
                yield from self._hear(key.data, tasks)

    def _hire(self) -> None:
        worker = self._spares.pop() if self._spares else _Worker()
        self._selector.register(worker.answers, EVENT_READ, worker)

    def _hear(self, worker: _Worker, tasks: deque[Task]) -> Outcomes:
        done, answer = worker.task, worker.receive()
        if answer is None:
            self._selector.unregister(worker.answers)
            cause = worker.cause_of_death()
            if done is None:
                raise RunError(f"a worker {cause} before its first run. The same command resumes the sweep.")
            answer = failure(f"its worker {cause}.")
            if tasks:
                self._hire()
        elif done is None and answer != build():
            raise RunError(f"lvemu changed from {build()} to {answer} while it was in use. Start it again.")
        elif tasks:
            task = tasks.popleft()
            worker.send(task, [self._plan.point_tables[task.point], task.seed, self._backend, self._inputs])
        else:
            self._selector.unregister(worker.answers)
            worker.stop()
        if done is not None:
            yield done, answer
