"""Cross-validated predictions for a real cohort, and their skill over Kaplan-Meier."""

import itertools
from collections.abc import Callable, Hashable

import numpy as np

from benchmarks.checkout import Checkout
from benchmarks.common import resumable
from benchmarks.real_cohorts import RealCohort
from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.survival.scores import brier_score
from ipcwvar.threads import map_threads

FOLDS = 5


def out_of_fold(
    cohort: RealCohort, predict_fold: Callable[[BoolArray], FloatArray], n_splits: int
) -> FloatArray:
    """Return what ``predict_fold`` gives each patient when held out, shape (splits, patients)."""
    training = cohort.encoded()
    folds = np.array([training.folds(FOLDS, split) for split in range(n_splits)])
    tasks = list(itertools.product(range(n_splits), range(FOLDS)))
    predictions = map_threads(lambda task: predict_fold(folds[task[0]] == task[1]), tasks)
    survival = np.empty(folds.shape)
    for (split, fold), fold_survival in zip(tasks, predictions, strict=True):
        survival[split, folds[split] == fold] = fold_survival
    return survival


def cross_validated(
    name: str,
    cohort: RealCohort,
    checkout: Checkout,
    n_splits: int,
    blank: Hashable | None = None,
) -> FloatArray:
    """Return the blend's held-out survival, shape (splits, patients).

    Held-out patients lack the covariate ``blank``, if one is named.
    """

    def predict_fold(is_held_out: BoolArray) -> FloatArray:
        held_out = cohort.covariates[is_held_out].copy()
        if blank is not None:
            held_out[blank] = np.nan
        X = cohort.covariates[~is_held_out]
        (intervals,) = checkout.call(
            "predict", X, cohort.y[~is_held_out], cohort.tau, [held_out], 0
        )
        return intervals[0]

    stored = resumable(
        f"cross-validated {name} {n_splits} {checkout.name}",
        lambda: {"survival": out_of_fold(cohort, predict_fold, n_splits)},
    )
    return stored["survival"]


def brier_skill(cohort: RealCohort, survival: FloatArray) -> float:
    """Return by how many percent held-out predictions beat Kaplan-Meier's on the same folds."""
    training = cohort.encoded()

    def kaplan_meier(is_held_out: BoolArray) -> FloatArray:
        return np.full(is_held_out.sum(), training[~is_held_out].weights.mean_survival)

    baselines = out_of_fold(cohort, kaplan_meier, len(survival))
    ratios = [
        brier_score(training.weights, predicted) / brier_score(training.weights, baseline)
        for predicted, baseline in zip(survival, baselines, strict=True)
    ]
    return 100 * (1 - float(np.mean(ratios)))
