"""Doing ahead what the first visitor would wait for."""

import numpy as np

from ipcwvar.files import write_whole
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.bagging.presets import PRESETS
from ipcwvar.models.hazard.model import Blend
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.follow_up import follow_up_scenario
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, DEFAULT_TREES, Scenario
from ipcwvar.simulation.sharpening import Goal, sharpen
from ipcwvar.simulation.shipped_run import SHIPPED_RUN_FILE
from ipcwvar.store import Store, pack_arrays
from ipcwvar.variance.gram import PANEL, upper_strips


def compile_kernels() -> None:
    """Compile the numba kernels, or load them from numba's cache, by running small inputs."""
    upper_strips(np.ones((2, PANEL), np.uint8), np.ones(PANEL))
    Experiment.from_scenario(Scenario(n=50, model=BaggedTrees(trees=10))).replicate(0)
    Experiment.from_scenario(Scenario(n=50, model=Blend(10))).replicate(0)


def cache_default_results(store: Store) -> None:
    """Run the default simulation under each preset, so that ``store`` holds its results."""
    for preset in PRESETS:
        scenario = Scenario(model=BaggedTrees(preset, DEFAULT_TREES))
        simulate(scenario, DEFAULT_REPLICATES, store)


def write_shipped_run() -> None:
    """Run the default simulation with all that follows it, and write the package's file of it."""
    scenario = Scenario()
    usual = simulate(scenario, DEFAULT_REPLICATES)
    (lean,) = sharpen([scenario], [usual], Goal())
    arrays = usual.with_prefix(f"{scenario.key}:")
    arrays |= lean.with_prefix(f"{scenario.made_lean().key}:")
    follow_up = follow_up_scenario(scenario)
    assert follow_up
    arrays |= simulate(follow_up, DEFAULT_REPLICATES).with_prefix(f"{follow_up.key}:")
    write_whole(SHIPPED_RUN_FILE, pack_arrays(arrays))
