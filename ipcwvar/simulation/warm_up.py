"""Doing ahead what the first visitor would wait for."""

from ipcwvar.models.catalogue import ModelChoice
from ipcwvar.models.presets import PRESETS, TreeSettings
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.store import Store


def compile_kernels() -> None:
    """One small replicate runs every kernel, which compiles it or loads it from numba's cache."""
    Experiment.of(Scenario(n=50, model=ModelChoice(trees=TreeSettings(10)))).replicate(0)


def cache_default_results(store: Store) -> None:
    trees = Scenario().model.trees
    for preset in PRESETS:
        simulate(Scenario(model=ModelChoice(preset=preset, trees=trees)), DEFAULT_REPLICATES, store)
