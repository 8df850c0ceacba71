"""Networks: generated or read from a file, and the routes through them."""

from pathlib import Path

from emu.scenario import Scenario
from emu.topology.network import Network

__all__ = ["Network", "build_network"]


def build_network(scenario: Scenario) -> Network:
    """The scenario's network. It is connected, or else `InputError` says why not."""
    topology = scenario.topology
    if topology.path is not None:
        from emu.topology.files import read_network

        return read_network(Path(topology.path), topology)
    from emu.topology.generate import generate

    return generate(topology, scenario.seed)
