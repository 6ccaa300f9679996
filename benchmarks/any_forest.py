"""`bagging_variance` beside forestci, on scikit-learn's forests: python -m benchmarks.any_forest

Accuracy against the spread over new training sets, which resumes if it is stopped; then time and
memory, in one run.
"""

import resource
import warnings
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from typing import Any

import forestci
import numpy as np
from sklearn.base import is_classifier
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor

from benchmarks.common import best_in_turns, print_machine, print_table, resumable
from ipcwvar import bagging_variance
from ipcwvar.arrays import FloatArray
from ipcwvar.seeds import generator
from ipcwvar.store import Arrays

N, TREES, FEATURES, TEST_POINTS, REPLICATES = 300, 200, 5, 100, 200
FORESTS = {"Regressor": RandomForestRegressor, "Classifier": RandomForestClassifier}


def fitted_forest(kind: str, index: int, *, weighted: bool, n: int = N, trees: int = TREES) -> Any:
    """Return a forest on a new training set, with log-normal weights if ``weighted``."""
    rng = generator(0, "forest", index)
    X = rng.normal(size=(n, FEATURES))
    y = X[:, 0] + np.sin(2 * X[:, 1]) + X[:, 0] * X[:, 2] / 2 + rng.normal(size=n)
    weights = rng.lognormal(size=n) if weighted else None
    forest = FORESTS[kind](trees, min_samples_leaf=5, random_state=index)
    return forest.fit(X, y > 0 if is_classifier(forest) else y, sample_weight=weights)


def new_rows(count: int) -> FloatArray:
    """Return test points."""
    return generator(0, "test points").normal(size=(count, FEATURES))


def by_forestci(forest: Any, n: int, X: FloatArray, **options: Any) -> FloatArray:
    """Return forestci's variances."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        return np.asarray(forestci.random_forest_error(forest, (n, FEATURES), X, **options))


def replicates(kind: str, *, weighted: bool) -> Arrays:
    """Return the predictions and both variances, each of shape (replicates, test points)."""
    X = new_rows(TEST_POINTS)
    rows = []
    for index in range(REPLICATES):
        forest = fitted_forest(kind, index, weighted=weighted)
        ours = bagging_variance(forest, X)
        rows.append([ours.prediction, ours.variance, by_forestci(forest, N, X)])
    return dict(zip(("prediction", "ours", "forestci"), np.swapaxes(rows, 0, 1), strict=True))


def accuracy_rows() -> Iterator[list[str]]:
    """Yield the MRB at the median test point, and the share of variances that are unusable."""
    for kind in FORESTS:
        for weighted in (False, True):
            run = partial(replicates, kind, weighted=weighted)
            arrays = resumable(f"any forest {kind} {weighted}", run)
            spread = arrays["prediction"].std(axis=0, ddof=1)
            row = [kind, "Log-normal" if weighted else "None"]
            for name in ("ours", "forestci"):
                mean_se = np.sqrt(np.fmax(arrays[name], 0)).mean(axis=0)
                mrb = np.median(100 * (mean_se / spread - 1))
                row += [f"{mrb:z.0f}", f"{np.mean(~(arrays[name] >= 0)):.1%}"]
            yield row


def speed_row(n: int, trees: int, n_test: int) -> list[str]:
    """Return our time, and its ratio to forestci's with and without its calibration."""
    forest = fitted_forest("Regressor", 0, weighted=False, n=n, trees=trees)
    X = new_rows(n_test)
    rivals = [
        partial(bagging_variance, forest, X),
        partial(by_forestci, forest, n, X),
        partial(by_forestci, forest, n, X, calibrate=False),
    ]
    ours, *theirs = best_in_turns(rivals, 3)
    sizes = [f"{size:,}" for size in (n, trees, n_test)]
    return [*sizes, f"{ours:.2f} s", *(f"{ours / seconds:.2f}" for seconds in theirs)]


def peak_gigabytes() -> float:
    """Return the whole process's peak memory for 100,000 test rows, on Linux."""
    forest = fitted_forest("Regressor", 0, weighted=True, n=5000, trees=1000)
    bagging_variance(forest, new_rows(100_000))
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


if __name__ == "__main__":
    print_machine()
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:  # first, while this one is small
        gigabytes = pool.submit(peak_gigabytes).result()
    print_table(["Forest", "Weights", "MRB", "Negative", "forestci", "Negative"], accuracy_rows())
    sizes = [(N, TREES, TEST_POINTS), (2000, 1000, 10_000)]
    header = ["n", "B", "Test rows", "Time", "Of forestci's", "Of its uncalibrated"]
    print_table(header, (speed_row(*size) for size in sizes))
    print(f"100,000 test rows at n = 5,000 and B = 1,000: a peak of {gigabytes:.2f} GB")
