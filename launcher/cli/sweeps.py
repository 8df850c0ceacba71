"""`lvemu sweep`."""

import json
from typing import Annotated

import typer

from emu.errors import RunError
from launcher.cli.options import Json, Out, ScenarioArgument, Settings, interruptible


def sweep(
    scenario: ScenarioArgument,
    runs: Annotated[int | None, typer.Option(metavar="N", help="Seeds per point. By default sweep.runs.")] = None,
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Runs at a time. By default one per core.")] = None,
    cluster: Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler.")] = None,
    backend: Annotated[str, typer.Option(metavar="NAME", help="inline or process.")] = "inline",
    settings: Settings = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Run a scenario over many values and seeds. The same command resumes it."""
    from emu.scenario.sources import parse_settings
    from launcher.sweeps import display, engine
    from launcher.sweeps.rows import RUNS

    with interruptible(), display.sweep_progress() as (on_check, on_progress):
        result = engine.sweep(
            scenario,
            runs=runs,
            jobs=jobs,
            cluster=cluster,
            backend=backend,
            out=out,
            settings=parse_settings(settings or []),
            on_progress=on_progress,
            on_check=on_check,
        )
    print(json.dumps(display.as_object(result), indent=2) if as_json else display.describe(result))
    if failed := result.counts["failed"]:
        raise RunError(f"{failed:,} of the runs failed. The error column of {result.folder / RUNS} says why.")
