"""Outputs that watch a run from the coordinator. None of them changes a result."""

from emu.coordinator.observer import Observer
from emu.coordinator.world import World
from emu.results.folder import RunFolder


def observers_for(world: World, folder: RunFolder | None) -> list[Observer]:
    """Those that the scenario's [output] table asks for."""
    observers: list[Observer] = []
    if world.scenario.output.consensus:
        from emu.observers.consensus import Consensus

        observers.append(Consensus(world, folder))
    return observers
