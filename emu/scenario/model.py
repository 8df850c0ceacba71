"""The scenario as a whole: how it is made, changed and saved."""

from collections.abc import Mapping
from os import PathLike
from typing import Any, Self

import tomli_w
from pydantic import Field, ValidationError

from emu.errors import InputError
from emu.scenario import checks, sources
from emu.scenario.explain import explain
from emu.scenario.options import scheduler_options
from emu.scenario.tables import (
    Channel,
    Control,
    Fault,
    Frame,
    Output,
    Radio,
    Recovery,
    Routing,
    Run,
    SchedulerTable,
    Sweep,
    Table,
    Topology,
    Traffic,
)
from emu.schedulers import registry


class Scenario(Table):
    """Everything that decides a run. Tables are given as dicts: `Scenario(control={"loss": 0.1})`.

    Anything wrong raises `InputError`.
    """

    description: str = ""
    seed: int = Field(default=1, ge=0, lt=2**63)
    topology: Topology = Field(default_factory=Topology)
    frame: Frame = Field(default_factory=Frame)
    scheduler: SchedulerTable = Field(default_factory=SchedulerTable)
    control: Control = Field(default_factory=Control)
    channel: Channel = Field(default_factory=Channel)
    traffic: Traffic = Field(default_factory=Traffic)
    routing: Routing = Field(default_factory=Routing)
    radio: Radio = Field(default_factory=Radio)
    faults: list[Fault] = Field(default_factory=list)
    recovery: Recovery = Field(default_factory=Recovery)
    run: Run = Field(default_factory=Run)
    output: Output = Field(default_factory=Output)
    sweep: Sweep = Field(default_factory=Sweep)

    def __init__(self, /, **tables: Any) -> None:
        try:
            super().__init__(**tables)
        except ValidationError as error:
            raise InputError(explain(error, Scenario)) from None
        self.scheduler_options()
        if registry.find(self.scheduler.name).centralised and "mode" not in self.control.model_fields_set:
            # Still counted as left out, so that a copy with another scheduler gets that one's default.
            vars(self)["control"] = self.control.model_copy()
            vars(self.control)["mode"] = "ideal"
        checks.check(self)

    @classmethod
    def load(cls, source: str | PathLike[str], overrides: Mapping[str, Any] | None = None) -> Self:
        """Read a TOML file or a built-in scenario, with dotted keys such as `control.loss` overridden."""
        return cls(**sources.override(sources.read(source), overrides or {}))

    def replace(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with dotted keys overridden."""
        return type(self)(**sources.override(self.model_dump(exclude_unset=True), overrides))

    @property
    def ideal(self) -> bool:
        return self.control.mode == "ideal"

    @property
    def warmup(self) -> int:
        """The slots at the start that are not measured."""
        return self.traffic.warmup if self.traffic.kind == "poisson" else 0

    def scheduler_options(self) -> dict[str, Any]:
        """The scheduler's options as plain data, with its defaults filled in."""
        return scheduler_options(self.scheduler.name, self.scheduler.model_extra or {})

    def to_dict(self) -> dict[str, Any]:
        """All keys with their defaults filled in. `Scenario(**that)` describes the same run."""
        tables = self.model_dump(exclude_none=True)
        tables["scheduler"] = {"name": self.scheduler.name, **self.scheduler_options()}
        return tables

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_dict())
