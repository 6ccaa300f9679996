"""Doing ahead what the first visitor would wait for."""

import numpy as np

from ipcwvar.models.catalogue import ModelChoice
from ipcwvar.models.presets import PRESETS, TreeSettings
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.store import Store
from ipcwvar.variance.gram import PANEL, upper_strips


def compile_kernels() -> None:
    """Running a kernel on a small input compiles it, or loads it from numba's cache."""
    upper_strips(np.ones((2, PANEL), np.uint8), np.ones(PANEL))
    Experiment.of(Scenario(n=50, model=ModelChoice(trees=TreeSettings(10)))).replicate(0)


def cache_default_results(store: Store) -> None:
    trees = Scenario().model.trees
    for preset in PRESETS:
        simulate(Scenario(model=ModelChoice(preset=preset, trees=trees)), DEFAULT_REPLICATES, store)
