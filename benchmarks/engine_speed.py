"""The tree engine beside scikit-learn and R's ranger, in one run with equal threads."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import forestci
import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from sklearn.ensemble import RandomForestClassifier
from sklearn.tree import DecisionTreeClassifier
from threadpoolctl import threadpool_limits

from benchmarks.common import best_seconds, print_machine, print_table
from ipcwvar import IPCWBagging
from ipcwvar.arrays import FloatArray
from ipcwvar.examples.synthetic import HORIZON, ROWS, synthetic_registry
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.seeds import generator
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.store import Store
from ipcwvar.survival.outcome import as_outcome
from ipcwvar.threads import core_count, map_threads, thread_limit
from ipcwvar.trees import growing, sampling

TreeOptions = dict[str, Any]
"""Keywords that our estimator and scikit-learn's trees both take."""

SHALLOW = {"max_depth": 4, "min_samples_split": 5, "max_features": "log2"}
DEEP = {"max_depth": 10, "min_samples_split": 40, "max_features": "sqrt"}
SHALLOW_TREES = 2000
DEEP_TREES = 1000
PROFILED_SIMULATIONS = ((499, 500), (499, 4000), (999, 1000), (1999, 1000), (1999, 4000))  # n, B
PROFILED_REPLICATES = 100
REPLICATES_TO_DRAW = 5  # enough for a first figure
# The same trees as SHALLOW. It prints the best of three times.
_RANGER_SCRIPT = """
arguments <- commandArgs(TRUE)
training <- read.csv(arguments[1])
new_patients <- read.csv(arguments[2])
n_trees <- as.integer(arguments[3])
n_threads <- as.integer(arguments[4])
weights <- training$w
training$w <- NULL
training$y <- factor(training$y)
fit_and_predict <- function() {
  forest <- ranger::ranger(
    y ~ ., training, num.trees = n_trees, num.threads = n_threads, case.weights = weights,
    probability = TRUE, max.depth = 4, min.node.size = 5, mtry = 2, oob.error = FALSE)
  predict(forest, new_patients, num.threads = n_threads)
}
cat(min(replicate(3, system.time(fit_and_predict())[["elapsed"]])))
"""


def registry_training(size: int) -> Training:
    """Return the synthetic registry of this size as a training set."""
    table = synthetic_registry(size)
    covariates = table.drop(columns=["time", "event"])
    features = Encoder.fit(covariates).encode(covariates)[0]
    return Training(features, as_outcome(table[["time", "event"]]), HORIZON)


def cohorts() -> tuple[Training, FloatArray, Training]:
    """Return a small cohort, new patients for it, and a large cohort."""
    population = thesis_population(censoring=0.3, events=0.21, shape=1.5)
    rng = generator(0, "speed")
    features, outcome = population.cohort(rng, 1999)
    new_patients = population.covariates(rng, 858)
    return Training(features, outcome, population.tau), new_patients, registry_training(ROWS)


def time_and_status(training: Training) -> FloatArray:
    """Return the outcome as the public estimators take it, shape (patients, 2)."""
    return np.column_stack([training.outcome.time, training.outcome.status])


def bagging_options(
    training: Training, n_trees: int, n_threads: int, tree_options: TreeOptions
) -> dict[str, Any]:
    """Return the keywords of the IPCWBagging that is timed."""
    return {
        "tau": training.tau,
        "preset": "published",
        "n_estimators": n_trees,
        "n_jobs": n_threads,
        # Separate draws, as the others make; shared ones would let the seed decide the time.
        "shared_feature_draws": False,
        "random_state": 0,
        **tree_options,
    }


def _our_forest(
    training: Training, n_trees: int, n_threads: int, tree_options: TreeOptions
) -> IPCWBagging:
    model = IPCWBagging(**bagging_options(training, n_trees, n_threads, tree_options))
    return model.fit(training.features, time_and_status(training))


def _loop_over_sklearn_trees(
    training: Training, new_patients: FloatArray, n_trees: int, n_threads: int
) -> FloatArray:
    def fit_and_predict(seed: int) -> FloatArray:
        rng = np.random.default_rng(seed)
        rows = rng.choice(len(training), len(training), p=training.weights.normalised)
        tree = DecisionTreeClassifier(random_state=seed, **SHALLOW)
        tree.fit(training.features[rows], training.weights.event_free[rows])
        return tree.predict_proba(new_patients)

    in_threads = Parallel(n_threads, prefer="threads")
    votes = in_threads(delayed(fit_and_predict)(seed) for seed in range(n_trees))
    return np.mean(votes, axis=0)


def sklearn_forest(
    training: Training, n_trees: int, n_threads: int, tree_options: TreeOptions
) -> RandomForestClassifier:
    """Return scikit-learn's forest, fitted to the rows with a known label.

    It has no weights, since forestci needs plain bootstrap counts.
    """
    forest = RandomForestClassifier(n_trees, n_jobs=n_threads, random_state=0, **tree_options)
    return forest.fit(training.features[training.weights.known], training.weights.known_labels)


def forestci_variance(
    forest: RandomForestClassifier, training: Training, new_patients: FloatArray
) -> FloatArray:
    """Return forestci's variances, without its calibration step, which would only add time."""
    training_shape = training.features[training.weights.known].shape
    return forestci.random_forest_error(forest, training_shape, new_patients, calibrate=False)


def _ranger_seconds(
    training: Training, new_patients: FloatArray, n_trees: int, n_threads: int
) -> float | None:
    """Return ranger's time to fit and predict, or None if it is not installed."""
    look_for_ranger = ["Rscript", "-e", "library(ranger)"]
    if (
        not shutil.which("Rscript")
        or subprocess.run(look_for_ranger, capture_output=True).returncode
    ):
        return None
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "run.R"
        training_file = Path(folder) / "train.csv"
        new_patients_file = Path(folder) / "test.csv"
        script.write_text(_RANGER_SCRIPT)
        table = pd.DataFrame(training.features).add_prefix("x")
        table = table.assign(y=training.weights.event_free, w=training.weights.raw)
        table.to_csv(training_file, index=False)
        pd.DataFrame(new_patients).add_prefix("x").to_csv(new_patients_file, index=False)
        process = subprocess.run(
            ["Rscript", script, training_file, new_patients_file, str(n_trees), str(n_threads)],
            stdout=subprocess.PIPE,
            check=True,
        )
    return float(process.stdout)


def _rows_with_threads(n_threads: int) -> Iterator[list[object]]:
    small, new_patients, large = cohorts()
    our_shallow_forest = partial(_our_forest, small, SHALLOW_TREES, n_threads, SHALLOW)
    their_shallow_forest = partial(sklearn_forest, small, SHALLOW_TREES, n_threads, SHALLOW)

    def row(
        task: str, rival: str, n_trees: int, our_seconds: float, their_seconds: float | None
    ) -> list[object]:
        def microseconds_a_tree(seconds: float) -> str:
            return f"{1e6 * seconds / n_trees:,.0f}"

        cells = [task, rival, n_threads, microseconds_a_tree(our_seconds)]
        if their_seconds is None:
            return [*cells, "not installed", ""]
        return [*cells, microseconds_a_tree(their_seconds), f"{their_seconds / our_seconds:.0f}×"]

    task = "n = 1,999: fit, 858 predictions"
    our_seconds = best_seconds(lambda: our_shallow_forest().predict(new_patients), 30)
    their_seconds = best_seconds(
        lambda: _loop_over_sklearn_trees(small, new_patients, SHALLOW_TREES, n_threads)
    )
    yield row(task, "loop over scikit-learn trees", SHALLOW_TREES, our_seconds, their_seconds)
    their_seconds = _ranger_seconds(small, new_patients, SHALLOW_TREES, n_threads)
    yield row(task, "ranger", SHALLOW_TREES, our_seconds, their_seconds)

    task = "n = 1,999: fit, 858 intervals"
    our_seconds = best_seconds(lambda: our_shallow_forest().predict_interval(new_patients))
    their_seconds = best_seconds(
        lambda: forestci_variance(their_shallow_forest(), small, new_patients)
    )
    yield row(task, "scikit-learn's forest, forestci", SHALLOW_TREES, our_seconds, their_seconds)

    task = "n = 15,786: fit"
    our_seconds = best_seconds(lambda: _our_forest(large, DEEP_TREES, n_threads, DEEP), 15)
    their_seconds = best_seconds(lambda: sklearn_forest(large, DEEP_TREES, n_threads, DEEP))
    yield row(task, "scikit-learn's forest", DEEP_TREES, our_seconds, their_seconds)


def table_rows() -> Iterator[list[object]]:
    """Yield a row for each task and rival, on one thread and on all."""
    for n_threads in sorted({1, core_count()}):
        with threadpool_limits(n_threads):
            yield from _rows_with_threads(n_threads)


def share_outside_growing(n: int, n_trees: int) -> float:
    """Return the share of a replicate's time not spent on drawing counts and building trees."""
    experiment = Experiment.from_scenario(Scenario(n=n, model=BaggedTrees("published", n_trees)))
    kernel_seconds = []

    def timing(module: object, kernel_name: str) -> AbstractContextManager[object]:
        kernel = getattr(module, kernel_name)

        def timed_kernel(*arguments: object) -> object:
            started = time.perf_counter()
            output = kernel(*arguments)
            kernel_seconds.append(time.perf_counter() - started)
            return output

        return mock.patch.object(module, kernel_name, timed_kernel)

    def run_replicates() -> None:
        map_threads(experiment.replicate, range(PROFILED_REPLICATES))

    with thread_limit(1):
        experiment.replicate(0)  # loads the kernels
        with timing(growing, "_grow_all"), timing(sampling, "_fill_counts"):
            total_seconds = best_seconds(run_replicates, 1)
    return 1 - sum(kernel_seconds) / total_seconds


def time_default_simulation() -> str:
    """Return in words how long the default simulation takes, new and from the cache."""
    scenario = Scenario(seed=1)  # that of seed 0 comes with the package
    drawable_at = []

    def note_if_drawable(replicates: Replicates) -> None:
        if len(replicates) >= REPLICATES_TO_DRAW:
            drawable_at.append(time.perf_counter())

    with tempfile.TemporaryDirectory() as folder:
        store = Store(Path(folder))
        started = time.perf_counter()
        simulate(scenario, DEFAULT_REPLICATES, store, on_update=note_if_drawable)
        total_seconds = time.perf_counter() - started
        cached_seconds = best_seconds(lambda: simulate(scenario, DEFAULT_REPLICATES, store))
    return (
        f"first results after {drawable_at[0] - started:.1f} s, all after {total_seconds:.1f} s,"
        f" cached {cached_seconds:.3f} s"
    )


def main() -> None:
    print_machine()
    print_table(["Task", "Against", "Threads", "Ours, µs a tree", "Theirs", "Ratio"], table_rows())
    for n, n_trees in PROFILED_SIMULATIONS:
        share = share_outside_growing(n, n_trees)
        print(f"Outside growing trees at n = {n}, B = {n_trees}: {share:.0%}")
    print(f"Default simulation: {time_default_simulation()}")


if __name__ == "__main__":
    main()
