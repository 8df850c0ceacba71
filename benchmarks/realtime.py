"""The shortest round and slot at which this host misses under 1% of its deadlines."""

from benchmarks.measure import run, show
from emu import Scenario

NETWORKS = {
    20: (Scenario.load("quickstart").model_dump(exclude_unset=True), (2, 5, 10, 20, 50)),
    100: ({}, (20, 30, 50, 100)),
}
FRAMES = 20


def _search(backend: str) -> None:
    for nodes, (tables, lengths) in NETWORKS.items():
        for length_ms in lengths:
            timing = {"frame.slot_ms": length_ms, "control.round_ms": length_ms, "run.max_slots": FRAMES * 10}
            found = run({**tables, **timing, "run.clock": "realtime"}, backend)["realtime"]
            latency = "p50 {p50} ms, p99 {p99} ms".format(**found["latency_ms"])
            missed = f"{found['missed_share']:.1%} missed"
            show(f"real time, {nodes} nodes, {backend}, {length_ms} ms", f"{latency}; {missed}")
            if found["trusted"]:
                break


def local() -> None:
    _search("process")


def containers() -> None:
    _search("compose")
