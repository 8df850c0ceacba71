"""Outputs that watch a run from the coordinator. None of them changes a result."""

from emu.coordinator.observer import Observer
from emu.coordinator.world import World
from emu.observers.propagation import NoPropagation, Propagation
from emu.observers.rebalance import NoRebalance, Rebalance
from emu.observers.recording import Recording
from emu.results.folder import RunFolder
from emu.schedulers import registry


def observers_for(world: World, folder: RunFolder | None) -> list[Observer]:
    """The standard ones, and those that the scenario's [output] table asks for."""
    scheduler = registry.find(world.scenario.scheduler.name)
    hops = 0 if world.scenario.ideal else scheduler.shares_loads
    observers: list[Observer] = [Propagation(world, folder, relays=hops > 1) if hops else NoPropagation(folder)]
    observers.append(Rebalance(world) if scheduler.shares_loads else NoRebalance())
    if folder:
        observers.append(Recording(world, folder))
    if world.scenario.output.consensus:
        from emu.observers.consensus import Consensus

        observers.append(Consensus(world, folder))
    if world.scenario.output.trace:
        from emu.observers.trace import Trace

        observers.append(Trace(world, folder))
    return observers
