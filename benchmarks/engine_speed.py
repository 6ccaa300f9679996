"""The tree engine beside scikit-learn and R's ranger, in one run with equal threads."""

import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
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
from ipcwvar.examples.synthetic import HORIZON, synthetic_registry
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.seeds import generator
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.simulation.runner import simulate
from ipcwvar.simulation.scenario import DEFAULT_REPLICATES, Scenario
from ipcwvar.store import Store
from ipcwvar.survival.outcome import as_outcome
from ipcwvar.threads import core_count, map_threads, thread_limit
from ipcwvar.trees import growing, sampling

SHALLOW = {"max_depth": 4, "min_samples_split": 5, "max_features": "log2"}
DEEP = {"max_depth": 10, "min_samples_split": 40, "max_features": "sqrt"}
_RANGER = """
a <- commandArgs(TRUE); trees <- as.integer(a[3]); threads <- as.integer(a[4])
d <- read.csv(a[1]); new <- read.csv(a[2]); w <- d$w; d$w <- NULL; d$y <- factor(d$y)
run <- function() predict(
  ranger::ranger(y ~ ., d, num.trees = trees, num.threads = threads, case.weights = w,
    probability = TRUE, max.depth = 4, min.node.size = 5, mtry = 2, oob.error = FALSE),
  new, num.threads = threads)
cat(min(replicate(3, system.time(run())[["elapsed"]])))
"""


def _ours(training: Training, trees: int, threads: int, settings: dict) -> IPCWBagging:
    model = IPCWBagging(training.tau, "published", n_estimators=trees, n_jobs=threads, **settings)
    # Separate draws, as the others make; shared ones would let the seed decide the time.
    model.set_params(shared_feature_draws=False, random_state=0)
    return model.fit(
        training.features, np.column_stack([training.outcome.time, training.outcome.status])
    )


def _tree_loop(training: Training, new: np.ndarray, trees: int, threads: int) -> np.ndarray:
    def one(seed: int) -> np.ndarray:
        rows = np.random.default_rng(seed).choice(
            len(training), len(training), p=training.weights.normalised
        )
        tree = DecisionTreeClassifier(random_state=seed, **SHALLOW)
        return tree.fit(training.features[rows], training.weights.event_free[rows]).predict_proba(
            new
        )

    return np.mean(Parallel(threads, prefer="threads")(map(delayed(one), range(trees))), axis=0)


def sklearn_forest(
    training: Training, trees: int, threads: int, settings: dict
) -> RandomForestClassifier:
    """Unweighted, on the rows with a known label: forestci needs plain bootstrap counts."""
    forest = RandomForestClassifier(trees, n_jobs=threads, random_state=0, **settings)
    return forest.fit(training.features[training.weights.known], training.weights.known_labels)


def forestci_variance(
    forest: RandomForestClassifier, training: Training, new: np.ndarray
) -> np.ndarray:
    """Without its calibration step, which would only add time."""
    return forestci.random_forest_error(
        forest, training.features[training.weights.known].shape, new, calibrate=False
    )


def _ranger_seconds(training: Training, new: np.ndarray, trees: int, threads: int) -> float | None:
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as name:
        script, train, test = (Path(name) / file for file in ("run.R", "train.csv", "test.csv"))
        script.write_text(_RANGER)
        table = pd.DataFrame(training.features).add_prefix("x")
        table.assign(y=training.weights.event_free, w=training.weights.raw).to_csv(
            train, index=False
        )
        pd.DataFrame(new).add_prefix("x").to_csv(test, index=False)
        done = subprocess.run(
            ["Rscript", script, train, test, str(trees), str(threads)], capture_output=True
        )
    return None if done.returncode else float(done.stdout)


def registry_training(size: int) -> Training:
    table = synthetic_registry(size)
    covariates = table.iloc[:, 2:]
    return Training(
        Encoder.fit(covariates).encode(covariates)[0], as_outcome(table[["time", "event"]]), HORIZON
    )


def cohorts() -> tuple[Training, np.ndarray, Training]:
    """A small one, new patients for it, and a large one."""
    population, rng = thesis_population(0.3, 0.21, 1.5), generator(0, "speed")
    small = Training(*population.cohort(rng, 1999), population.tau)
    return small, population.covariates(rng, 858), registry_training(15_786)


def _comparisons(threads: int) -> Iterator[list[object]]:
    (small, new, large), trees = cohorts(), 2000

    def row(task: str, rival: str, count: int, ours: float, theirs: float | None) -> list[object]:
        rest = (
            ["not installed", ""]
            if theirs is None
            else [f"{1e6 * theirs / count:,.0f}", f"{theirs / ours:.0f}×"]
        )
        return [task, rival, threads, f"{1e6 * ours / count:,.0f}", *rest]

    task = "n = 1,999: fit, 858 predictions"
    ours = best_seconds(lambda: _ours(small, trees, threads, SHALLOW).predict(new), 30)
    yield row(
        task,
        "loop over scikit-learn trees",
        trees,
        ours,
        best_seconds(lambda: _tree_loop(small, new, trees, threads)),
    )
    yield row(task, "ranger", trees, ours, _ranger_seconds(small, new, trees, threads))
    yield row(
        "n = 1,999: fit, 858 intervals",
        "scikit-learn's forest, forestci",
        trees,
        best_seconds(lambda: _ours(small, trees, threads, SHALLOW).predict_interval(new)),
        best_seconds(
            lambda: forestci_variance(sklearn_forest(small, trees, threads, SHALLOW), small, new)
        ),
    )
    yield row(
        "n = 15,786: fit",
        "scikit-learn's forest",
        1000,
        best_seconds(lambda: _ours(large, 1000, threads, DEEP), 15),
        best_seconds(lambda: sklearn_forest(large, 1000, threads, DEEP)),
    )


def comparisons() -> Iterator[list[object]]:
    for threads in sorted({1, core_count()}):
        with threadpool_limits(threads):
            yield from _comparisons(threads)


def share_outside_growing(n: int, trees: int) -> float:
    """Of a replicate's time. Growing is drawing the counts and building the trees."""
    scenario = Scenario(n=n, model=BaggedTrees("published", trees))
    experiment, inside = Experiment.of(scenario), []

    def timed(module: object, name: str) -> AbstractContextManager[object]:
        kernel = getattr(module, name)

        def run(*arguments: object) -> object:
            started = time.perf_counter()
            result = kernel(*arguments)
            inside.append(time.perf_counter() - started)
            return result

        return mock.patch.object(module, name, run)

    with thread_limit(1):
        experiment.replicate(0)
        with timed(growing, "_grow_all"), timed(sampling, "_fill_counts"):
            total = best_seconds(lambda: map_threads(experiment.replicate, range(100)), 1)
    return 1 - sum(inside) / total


def default_simulation() -> str:
    with tempfile.TemporaryDirectory() as folder:
        store, drawable, started = Store(Path(folder)), [], time.perf_counter()
        simulate(
            Scenario(),
            DEFAULT_REPLICATES,
            store,
            on_update=lambda r: len(r) >= 5 and drawable.append(time.perf_counter()),
        )
        whole = time.perf_counter() - started
        cached = best_seconds(lambda: simulate(Scenario(), DEFAULT_REPLICATES, store))
    return (
        f"first results after {drawable[0] - started:.1f} s, all after {whole:.1f} s, cached"
        f" {cached:.3f} s"
    )


if __name__ == "__main__":
    print_machine()
    print_table(["Task", "Against", "Threads", "Ours, µs a tree", "Theirs", "Ratio"], comparisons())
    for n, trees in ((499, 500), (499, 4000), (999, 1000), (1999, 1000), (1999, 4000)):
        print(
            f"Outside growing trees at n = {n}, B = {trees}: {share_outside_growing(n, trees):.0%}"
        )
    print(f"Default simulation: {default_simulation()}")
