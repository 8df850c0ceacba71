"""Outputs that watch a run from the coordinator. None of them changes a result."""

from emu.coordinator.observer import Observer
from emu.coordinator.world import World
from emu.observers.propagation import LoadPropagation, NoPropagation, Propagation
from emu.observers.rebalance import NoRebalance, Rebalance
from emu.observers.recorded import Recorded
from emu.observers.recording import Recording
from emu.results.folder import RunFolder
from emu.schedulers import registry


def observers_for(world: World, folder: RunFolder | None) -> list[Observer]:
    """The standard ones, and those that the scenario's [output] table asks for."""
    scheduler = registry.find(world.scenario.scheduler.name)
    hops = scheduler.shares_state or scheduler.shares_loads
    spreading = Propagation if scheduler.shares_state else LoadPropagation
    observers: list[Observer] = [
        spreading(world, folder, hops) if hops and not world.scenario.ideal else NoPropagation(folder),
        Rebalance(world) if hops else NoRebalance(),
        Recorded(world.scenario.warmup),
    ]
    if folder:
        observers.append(Recording(world, folder))
    if world.scenario.output.consensus:
        from emu.observers.consensus import Consensus

        observers.append(Consensus(world, folder))
    if world.scenario.output.trace:
        from emu.observers.trace import Trace

        observers.append(Trace(world, folder))
    return observers
