"""The tables of a scenario, key by key. docs/scenarios.md explains each key."""

from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from emu.limits import MAX_FLOWS, MAX_FRAME_SLOTS, MAX_LENGTH, MAX_NODES, MAX_RUN_SLOTS


def _as_name(value: object) -> object:
    return str(value) if type(value) is int else value


NodeName = Annotated[str, BeforeValidator(_as_name)]
Probability = Annotated[float, Field(ge=0, le=1)]
Milliseconds = Annotated[float, Field(ge=0, le=1e9)]
Duration = Annotated[float, Field(ge=0.001, le=1e9)]
Length = Annotated[float, Field(gt=0, le=MAX_LENGTH)]


class Table(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


class Topology(Table):
    kind: Literal["line", "square", "grid", "file"] = "line"
    nodes: int = Field(default=100, ge=2, le=MAX_NODES)
    size: Length = 100.0
    range: Length = 10.0
    path: str | None = None
    format: Literal["auto", "positions", "edges", "k7", "json", "graphml", "gml"] = "auto"
    encoding: str | None = None
    decimal: Literal["auto", ".", ","] = "auto"
    columns: list[str] = []
    quality: Literal["auto", "ratio", "percent", "tq", "etx", "none"] = "auto"
    min_quality: Probability = 0.0
    directed: bool | None = None
    link_types: list[str] = []
    largest_part: bool | None = None


class Frame(Table):
    slots: int = Field(default=10, ge=1, le=MAX_FRAME_SLOTS)
    slot_ms: Duration = 10.0


class SchedulerTable(Table):
    """The name, and whatever options that scheduler declares."""

    model_config = ConfigDict(extra="allow")

    name: str = "local-voting"


class Channel(Table):
    model: Literal["independent", "burst", "distance", "measured"] = "independent"
    loss: Probability = 0.0
    burst_ms: Duration = 100.0
    good_loss: Probability = 0.0
    bad_loss: Probability = 1.0
    path_loss_exponent: float = Field(default=3.0, gt=0, le=10)
    shadowing_db: float = Field(default=4.0, ge=0.001, le=100)
    margin_db: float = Field(default=0.0, ge=-100, le=100)


class Control(Channel):
    mode: Literal["messages", "ideal"] = "messages"
    rounds: int = Field(default=5, ge=1, le=1000)
    round_ms: Duration = 2.0
    minislots: int = Field(default=0, ge=0, le=1_000_000)
    delay_ms: Milliseconds = 0.0
    jitter_ms: Milliseconds = 0.0
    signal_speed: float | None = Field(default=None, ge=1e-6)


class Radio(Table):
    bit_rate: float = Field(default=1e6, ge=1e-3)
    header_bytes: int = Field(default=24, ge=0, le=1_000_000)
    packet_bytes: int = Field(default=1000, ge=1, le=1_000_000_000)


class Fault(Table):
    kind: Literal["crash", "link", "partition"]
    at: int = Field(ge=0, le=MAX_RUN_SLOTS)
    until: int | None = Field(default=None, ge=0, le=MAX_RUN_SLOTS)
    node: NodeName | None = None
    nodes: list[NodeName] = []


class Recovery(Table):
    reroute_slots: int = Field(default=50, ge=0, le=MAX_RUN_SLOTS)
    discovery: bool = False
    hello_frames: int = Field(default=2, ge=1, le=1_000_000)
    timeout_frames: int = Field(default=10, ge=2, le=1_000_000)


class Routing(Table):
    metric: Literal["hops", "etx"] = "hops"


class Flow(Table):
    source: NodeName
    destination: NodeName
    start: int = Field(default=1, ge=0, le=MAX_RUN_SLOTS)
    packets: int | None = Field(default=None, ge=1, le=MAX_RUN_SLOTS)
    interval: int | None = Field(default=None, ge=0, le=MAX_RUN_SLOTS)


class Traffic(Table):
    kind: Literal["burst", "flows", "sink", "poisson"] = "burst"
    connections: int = Field(default=10, ge=1, le=MAX_FLOWS)
    packets: int = Field(default=100, ge=1, le=MAX_RUN_SLOTS)
    interval: int = Field(default=5, ge=0, le=MAX_RUN_SLOTS)
    flows: list[Flow] = Field(default=[], max_length=MAX_FLOWS)
    path: str | None = None
    encoding: str | None = None
    sink: NodeName | None = None
    arrival_rate: float = Field(default=0.001, ge=1e-12, le=1000)
    mean_duration: float = Field(default=1000.0, gt=0, le=MAX_RUN_SLOTS)
    warmup: int = Field(default=36_666, ge=0, le=MAX_RUN_SLOTS)


class Run(Table):
    max_slots: int = Field(default=300_000, ge=1, le=MAX_RUN_SLOTS)
    max_queued: int = Field(default=5_000_000, ge=1)
    max_setup_rounds: int = Field(default=100_000, ge=0, le=MAX_RUN_SLOTS)
    clock: Literal["virtual", "realtime"] = "virtual"
    timeout_seconds: float = Field(default=15.0, gt=0, le=86_400)


class Output(Table):
    consensus: bool = False
    trace: bool = False


class Sweep(Table):
    runs: int = Field(default=100, ge=1)
    vary: dict[str, Any] = {}
    x: str | None = None
    metrics: list[str] | None = None
