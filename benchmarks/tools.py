"""The command's start-up, and sweeps."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from time import perf_counter

from benchmarks.measure import REPEATS, show, typical

_LOOP = [sys.executable, "-c", "d = {}\nfor i in range(5_000_000): d[i & 1023] = d.get(i & 511, 0) + 1 & 255"]


def _wall(*commands: list[str]) -> float:
    """Of these commands, run side by side."""
    with TemporaryDirectory() as folder:
        began = perf_counter()
        quiet = subprocess.DEVNULL
        for process in [subprocess.Popen(command, cwd=folder, stdout=quiet, stderr=quiet) for command in commands]:
            if process.wait():
                raise SystemExit(f"{process.args!r} failed")
        return perf_counter() - began


def _lvemu(*arguments: str) -> list[str]:
    return [sys.executable, "-m", "launcher", *arguments]


def plain_loop() -> float:
    """A yardstick for the machine."""
    return typical(partial(_wall, _LOOP))


def start() -> None:
    bare = typical(partial(_wall, [sys.executable, "-c", "pass"]))
    show("lvemu --help", f"{typical(partial(_wall, _lvemu('--help'))):.2f} s; Python alone {bare:.2f}")
    quickstart = _lvemu("run", "quickstart", "--set", "radio.profile=none")
    show("lvemu run quickstart, with no profile", f"{typical(partial(_wall, quickstart)):.1f} s")


def two_cores(python: str = sys.executable) -> dict[str, float]:
    """A sweep's seconds on two cores, its gain over one, and the gain of two plain loops."""
    command = [python, "-m", "launcher", "sweep", str(Path(__file__).with_name("short-runs.toml")), "--jobs"]
    one, two = _wall([*command, "1"]), _wall([*command, "2"])
    return {"seconds": two, "gain": one / two, "loops": 2 * _wall(_LOOP) / _wall(_LOOP, _LOOP)}


def sweep() -> None:
    rows = [two_cores() for _ in range(REPEATS)]
    ours, loops = (median(row[key] for row in rows) for key in ("gain", "loops"))
    show("a sweep of 75 runs on two cores, against one", f"{ours:.2f} times; two plain loops {loops:.2f}")
