"""What keys, metrics and schedulers are called in figures."""

from collections.abc import Mapping

from launcher.sweeps.labels import Label, text

_SCHEDULERS = {
    "local-voting": "Local Voting",
    "lean-voting": "Lean Voting",
    "lqf": "LQF",
    "lqf-link": "LQF by link",
    "drand": "DRAND",
    "lyui": "Lyui",
    "lobats": "LoBaTS",
}
_TITLES = {
    "scheduler": "Scheduler",
    "scheduler.name": "Scheduler",
    "scheduler.gamma": "Step size \N{GREEK SMALL LETTER GAMMA}",
    "case": "Case",
    "topology.nodes": "Nodes",
    "topology.size": "Network size (length units)",
    "topology.range": "Radio range (length units)",
    "frame.slots": "Frame length (slots)",
    "control.mode": "Control",
    "control.loss": "Control loss probability",
    "channel.loss": "Data loss probability",
    "traffic.connections": "Connections",
    "traffic.packets": "Packets per connection",
    "traffic.interval": "Packet interval (slots)",
    "traffic.arrival_rate": "Arrival rate (connections/slot)",
    "traffic.mean_duration": "Mean duration (slots)",
    "network_throughput": "Network throughput (packets/slot)",
    "control.bytes_per_delivered_packet": "Control bytes per delivered packet",
    "control.delay_ms": "Control delay (ms)",
    "control.rounds": "Control rounds per frame",
    "control.minislots": "Minislots per round",
    "radio.packet_bytes": "Packet size (bytes)",
    "airtime.control_share": "Control's share of airtime",
    "airtime.charged_delivery_time": "Delivery time, control charged (slots)",
    "longest_wait": "Longest wait of a node (slots)",
    "connections.unserved": "Connections that delivered nothing",
    "packets.oldest_queued": "Age of the oldest queued packet (slots)",
    "setup.bytes": "Control traffic of the set-up (bytes)",
    "control.broadcasts_per_node_frame": "Broadcasts per node and frame",
}
_QUANTITIES = {
    "delivery_time": ("delivery time", "slots"),
    "delay": ("end-to-end delay", "slots"),
    "nodal_delay": ("nodal delay", "slots"),
    "throughput": ("connection throughput", "packets/slot"),
}
_STATISTICS = {"mean": "Mean", "min": "Minimum", "max": "Maximum", "p50": "Median", "p99": "99th percentile of"}


def title(key: str) -> str:
    """Of a varied key or a metric, with its unit. The keys that are not known here carry theirs in the name."""
    quantity, _, statistic = key.partition(".")
    if quantity not in _QUANTITIES:
        return _TITLES.get(key, key)
    name, unit = _QUANTITIES[quantity]
    if statistic.endswith("_ms"):
        statistic, unit = statistic.removesuffix("_ms"), "ms"
    if statistic == "fairness":
        return f"Jain's fairness of {name}"
    return f"{_STATISTICS.get(statistic, statistic)} {name} ({unit})" if statistic else f"{name.capitalize()} ({unit})"


def value_name(key: str, label: Label) -> str:
    if key not in ("scheduler", "scheduler.name"):
        return text(label)
    name, space, options = text(label).partition(" ")
    return _SCHEDULERS.get(name, name) + space + options


def panel_title(labels: Mapping[str, Label]) -> str:
    return "\n".join(f"{title(key)}: {value_name(key, label)}" for key, label in labels.items())


def node_name(name: str, most: int = 14) -> str:
    words = text(name)
    return literal(words if len(words) <= most else f"{words[: most - 1]}\N{HORIZONTAL ELLIPSIS}")


def literal(words: str) -> str:
    """Matplotlib would read what lies between two dollar signs as mathematics."""
    return words.replace("$", r"\$")
