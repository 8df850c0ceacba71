"""`lvemu run`, `lvemu new`, `lvemu check` and `lvemu list`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emu.errors import InputError
from launcher.cli.options import (
    Json,
    Out,
    Overwrite,
    ScenarioArgument,
    Seed,
    Settings,
    Unset,
    interruptible,
    load,
    new_folder,
)

if TYPE_CHECKING:
    from launcher.result import Result


def run(
    scenario: ScenarioArgument,
    backend: Annotated[str, typer.Option(metavar="NAME", help="process, inline or compose.")] = "process",
    containers: Annotated[int | None, typer.Option(metavar="N", help="For compose: how many share the nodes.")] = None,
    seed: Seed = None,
    settings: Settings = None,
    unset: Unset = None,
    out: Out = None,
    overwrite: Overwrite = False,
    trace: Annotated[bool, typer.Option("--trace", help="Also save every message, as JSON and for Wireshark.")] = False,
    allow_commands: Annotated[
        bool, typer.Option("--allow-commands", help="Run the commands of the scenario's [[applications]], as you.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Run one scenario."""
    from launcher import runner, terminal

    loaded = load(scenario, [*(settings or []), "output.trace=true"] if trace else settings, unset, seed)
    with interruptible(), terminal.run_progress() as on_frame:
        result = runner.run(
            loaded,
            backend,
            out or new_folder(scenario),
            overwrite=overwrite,
            containers=containers,
            on_frame=on_frame,
            allow_commands=allow_commands,
        )
    show(result, as_json)


def show(result: "Result", as_json: bool) -> None:
    if as_json:
        print(json.dumps(result.summary, indent=2))
        typer.echo(f"the results are in {result.folder}", err=True)
    else:
        print(result)


def new(
    kind: Annotated[str, typer.Argument(metavar="KIND", help="scenario, sweep or scheduler.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A new .toml file, or .py for a scheduler.")],
) -> None:
    """Write a commented file to start from."""
    from launcher.starters import write_starter

    print(f"Try it with: {write_starter(kind, file)}")


def check(
    scheduler: Annotated[str, typer.Argument(metavar="SCHEDULER", help="A name, or file.py:Class.")],
    settings: Annotated[
        list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="An option of the scheduler.")
    ] = None,
    cases: Annotated[int, typer.Option(metavar="N", min=1, help="How many random networks and channels to try.")] = 40,
) -> None:
    """Check that a scheduler is safe, live and repeatable under loss and delay."""
    from emu.scenario.settings import parse_settings
    from launcher.conformance import check_scheduler

    options = {key.removeprefix("scheduler."): value for key, value in parse_settings(settings or []).items()}
    with interruptible():
        verdict = check_scheduler(scheduler, options, cases)
    print(verdict)
    raise typer.Exit(0 if verdict.passed else 1)


def list_built_in() -> None:
    """List the built-in scenarios, sweeps and schedulers."""
    from emu.scenario import sources
    from emu.schedulers import registry

    built_in = {name: sources.read(name) for name in sources.built_in()}
    width = max(map(len, [*built_in, *registry.names()])) + 2
    for heading, is_sweep in ("Scenarios", False), ("Sweeps", True):
        print(heading)
        for name, tables in built_in.items():
            if ("sweep" in tables) == is_sweep:
                print(f"  {name:<{width}}{tables.get('description', '')}")
        print()
    print("Schedulers")
    for name in registry.names():
        try:
            print(f"  {name:<{width}}{registry.find(name).summary}")
        except InputError as error:
            print(f"  {name:<{width}}broken: {error}")
