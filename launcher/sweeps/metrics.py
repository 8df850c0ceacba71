"""Which of a summary's values a sweep shows."""

import logging
from collections.abc import Iterable, Sequence

from emu.errors import suggest
from launcher.sweeps.manifest import Manifest
from launcher.sweeps.means import Group, measured_in

log = logging.getLogger("lvemu")

_BURST = ["delivery_time.mean", "delivery_time.max", "delivery_time.fairness"]
_MORE_BURST = ["delivery_time.min", "delay.mean"]
_STEADY = ["delivery_time.mean", "delay.mean", "network_throughput"]
_MORE_STEADY = ["throughput.mean", "throughput.fairness"]
_CONTROL = ["control.bytes_per_delivered_packet", "setup.bytes"]
"""The first leaves out the set-up phase, which for some schedulers is the whole cost."""
_SET_UP = ["setup.bytes", "setup.broadcasts", "setup.rounds", "setup.duration_ms", "setup.joules"]
_MORE_CONTROL = ["control.broadcasts_per_node_frame"]
_TIMED = ["delivery_time.mean_ms", "delay.mean_ms", "energy.per_delivered_packet", "packets.dropped"]
"""For any traffic under a radio profile, as slots cannot be compared between frames of different shapes."""
_MOVING = ["packets.delivered_share", "mobility.conflict_ms.mean"]
"""Among moving nodes, where times cover only the packets that got through."""
_BY_SLOT = {"delay", "nodal_delay", "delivery_time", "throughput", "network_throughput", "slots"}
_UNLESS_ZERO = ["packets.dropped", "two_hop_rule.failure_share"]
_STARVATION = ["longest_wait", "connections.unserved", "packets.oldest_queued"]
"""Unless they are 0 throughout, they follow any fairness, which covers only the traffic that arrived."""


def is_fairness(metric: str) -> bool:
    return metric.endswith(".fairness")


def slots_caveat(has_profile: bool, metrics: Iterable[str]) -> str:
    """What to say beside times in slots, or rates per slot, under a radio profile. There each has its own frame."""
    timed = (metric for metric in metrics if metric.removeprefix("paper.").partition(".")[0] in _BY_SLOT)
    if not has_profile or all(metric.endswith(("_ms", ".fairness")) for metric in timed):
        return ""
    return (
        "Slots leave out the control rounds, so compare them only between equal radios and frames. "
        "The keys that end in _ms count all time."
    )


def _occurs(metric: str, groups: Sequence[Group]) -> bool:
    return any(group.has(metric) for group in groups)


def choose_metrics(manifest: Manifest, groups: Sequence[Group], brief: bool = False) -> list[str]:
    """The scenario's own choice, or else what suits its traffic, control and radio. `brief` fits a terminal."""
    measured = measured_in(groups)
    wanted = manifest.metrics or []
    for metric in wanted:
        if measured and metric not in measured:
            if any(metric in group.empty for group in groups):
                why = "It is empty in every row of runs.csv."
            elif metric in _SET_UP:
                why = "None had a set-up phase."
            else:
                why = suggest(metric, measured, otherwise="See the columns of runs.csv.")
            log.warning('sweep.metrics has "%s", which no run measured. %s', metric, why)
    if not measured.intersection(wanted):
        wanted = []
        for point in manifest.points:
            main, more = (_STEADY, _MORE_STEADY) if point.traffic == "poisson" else (_BURST, _MORE_BURST)
            if manifest.has_profile:
                fairness = list(filter(is_fairness, main + more))
                main, more = _TIMED, ["delay.p99_ms", *fairness, "two_hop_rule.failure_share"]
            if not point.ideal:
                main = main + _CONTROL + ["setup.joules"] * manifest.has_profile
                more = more + (["setup.duration_ms"] if manifest.has_profile else _MORE_CONTROL)
            wanted += main if brief else main + more
        wanted = _MOVING * _occurs("mobility.link_changes", groups) + wanted
        wanted = [key for key in wanted if key not in _UNLESS_ZERO or _occurs(key, groups)]
    starving = [key for key in _STARVATION if _occurs(key, groups)]
    wanted = [key for metric in wanted for key in [metric, *(starving if is_fairness(metric) else ())]]
    return [metric for metric in dict.fromkeys(wanted) if metric in measured]
