"""Which of a summary's values a sweep shows."""

import logging
from collections.abc import Sequence

from emu.errors import suggest
from launcher.sweeps.manifest import Manifest
from launcher.sweeps.means import Group

log = logging.getLogger("lvemu")

_BURST = ["delivery_time.mean", "delivery_time.max", "delivery_time.fairness"]
_MORE_BURST = ["delivery_time.min", "delay.mean"]
_STEADY = ["delivery_time.mean", "delay.mean", "network_throughput"]
_MORE_STEADY = ["throughput.mean", "throughput.fairness"]
_CONTROL = ["control.bytes_per_delivered_packet", "setup.bytes"]
"""The first leaves out the set-up phase, which for some schedulers is the whole cost."""
_MORE_CONTROL = ["control.broadcasts_per_node_frame"]
_STARVATION = ["longest_wait", "connections.unserved", "packets.oldest_queued"]
"""Unless they are 0 throughout, they follow any fairness, which covers only the traffic that arrived."""


def is_fairness(metric: str) -> bool:
    return metric.endswith(".fairness")


def choose_metrics(manifest: Manifest, groups: Sequence[Group], brief: bool = False) -> list[str]:
    """The scenario's own choice, or else what suits its traffic and control. `brief` fits a terminal."""
    measured = {metric for group in groups for metric in group.means}
    wanted = manifest.metrics or []
    for metric in wanted:
        if measured and metric not in measured:
            log.warning('sweep.metrics has "%s", which no run measured. %s', metric, suggest(metric, measured))
    if not measured.intersection(wanted):
        wanted = []
        for point in manifest.points:
            main, more = (_STEADY, _MORE_STEADY) if point.traffic == "poisson" else (_BURST, _MORE_BURST)
            if not point.ideal:
                main, more = main + _CONTROL, more + _MORE_CONTROL
            wanted += main if brief else main + more
    starving = [key for key in _STARVATION if any(key in group.means and group.means[key].mean for group in groups)]
    wanted = [key for metric in wanted for key in [metric, *(starving if is_fairness(metric) else ())]]
    return [metric for metric in dict.fromkeys(wanted) if metric in measured]
