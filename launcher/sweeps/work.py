"""One run of a sweep, wherever it runs."""

from collections.abc import Callable, Iterator
from pathlib import Path
from traceback import format_exception_only
from typing import Any, NamedTuple, NotRequired, TypeAlias, TypedDict

from emu.errors import LvemuError
from emu.scenario import Scenario
from emu.scenario.attachments import relative_to
from launcher.comparable import limit_reached, why_unfinished
from launcher.runner import run
from launcher.sweeps.bins import binned


class Task(NamedTuple):
    point: int
    seed: int


class Outcome(TypedDict):
    status: str
    error: NotRequired[str]
    values: NotRequired[dict[str, Any]]
    distributions: NotRequired[dict[str, list[int]]]


Outcomes: TypeAlias = Iterator[tuple[Task, Outcome]]
Watch: TypeAlias = Callable[[], None]
"""Called often while waiting for runs. It raises to end the sweep."""

TICK_SECONDS = 0.1


def failure(error: str) -> Outcome:
    return {"status": "failed", "error": error}


def perform(tables: dict[str, Any], seed: int, backend: str, inputs: str) -> Outcome:
    """`inputs` is the folder that holds the files which the tables name."""
    try:
        scenario = Scenario(**{**relative_to(Path(inputs), tables), "seed": seed})
        result = run(scenario, backend)
    except LvemuError as error:
        return failure(str(error))
    except (Exception, SystemExit) as error:
        return failure("".join(format_exception_only(error)).strip())
    values = result.flat()
    if not result["completed"]:
        # The summary does not name the limit, and a row is read without its scenario.
        limit = limit_reached(result["slots"], scenario.run.seconds, scenario.run.max_slots)
        values["unfinished"] = why_unfinished(values, limit)
    return {
        "status": "ok" if result["completed"] else "unfinished",
        "values": values,
        "distributions": {name: binned(counts) for name, counts in result.distributions.items()},
    }
