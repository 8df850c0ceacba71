"""Networks: generated or read from a file, and the routes through them."""

from dataclasses import replace
from pathlib import Path

from emu.scenario import Scenario
from emu.topology.network import Network, check_two_hops

__all__ = ["Network", "build_network", "measured_notices"]


def build_network(scenario: Scenario) -> Network:
    """The scenario's network. It is connected, or else `InputError` says why not."""
    topology = scenario.topology
    if topology.path is None:
        from emu.topology.generate import generate

        network = generate(topology, scenario.seed)
        check_two_hops(network, f"topology.range = {topology.range:g} with {topology.nodes:,} nodes")
        return network
    from emu.topology.readers import read_topology

    path = Path(topology.path)
    network = read_topology(path, topology).network
    if "measured" in (scenario.control.model, scenario.channel.model):
        notices = [f"{path.name}: {notice}" for notice in measured_notices(network)]
        return replace(network, notices=[*network.notices, *notices])
    return network


def measured_notices(network: Network) -> list[str]:
    """What the ratios would do to a run under the measured model."""
    found = {
        "links that deliver nothing in one direction or both, but still interfere: {:,}. "
        "topology.min_quality = 0.1, say, leaves them out": network.dead_links,
        "links that lack a ratio, and count as perfect: {:,}": network.unrated_links,
    }
    return [f"under the measured model, {text.format(n)}" for text, n in found.items() if n and network.ratios]
