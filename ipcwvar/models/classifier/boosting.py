"""scikit-learn's histogram boosting, with its depth and rounds chosen by cross-validation."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.classifier.fitting import fit_weighted, single_threaded
from ipcwvar.models.classifier.weighted import WeightedClassifier
from ipcwvar.models.cost import Cost
from ipcwvar.progress import portion
from ipcwvar.survival.scores import brier_score
from ipcwvar.threads import map_threads

DEPTHS = (1, 2, 3)
FEWEST_ROUNDS = 5
MOST_ROUNDS = 60
TUNING_FOLDS = 3
_LEARNING_RATE = 0.2
_TUNING_SHARE_OF_PROGRESS = 0.9

# A rough model of running time.
_SECONDS_PER_SMALL_FIT = 0.015
_ROWS_THAT_DOUBLE_THE_TIME = 2000
_FITS_PER_TUNING_FIT = 4  # a tuning fit runs all the rounds, and is scored after each


def _booster(depth: int, rounds: int) -> Any:
    """Return an unfitted boosting classifier."""
    from sklearn.ensemble import HistGradientBoostingClassifier

    return HistGradientBoostingClassifier(
        learning_rate=_LEARNING_RATE,
        max_iter=rounds,
        max_depth=depth,
        min_samples_leaf=10,
        l2_regularization=1.0,
        early_stopping=False,
    )


@dataclass(frozen=True)
class Boosting(WeightedClassifier):
    """Gradient boosting with censoring weights. Its jackknife holds the tuned settings fixed."""

    name = "boosting"
    label = "Gradient boosting"
    sources = "Friedman, 2001; Vock et al., 2016"
    explanation = "Histogram boosting with the censoring weights, tuned by cross-validation."

    @property
    def in_a_paper(self) -> str:
        return "gradient-boosted trees for the status at the horizon, tuned by cross-validation"

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        """Return the rough cost of one simulated cohort of ``n`` patients, counted in fits."""
        n_fits = self.count_fits(n, methods) + _FITS_PER_TUNING_FIT * len(DEPTHS) * TUNING_FOLDS
        seconds = n_fits * _SECONDS_PER_SMALL_FIT * (1 + n / _ROWS_THAT_DOUBLE_THE_TIME)
        return Cost(n_fits, "fits", seconds, ask_first=True)

    def refit_seconds(self, training: Training) -> float:
        """Return the time that a fit with middling settings takes on ``training``, by trying it."""
        fit_weighted(_booster(depth=1, rounds=1), training, 0)  # loads the library, untimed
        started = time.perf_counter()
        fit_weighted(_booster(depth=2, rounds=MOST_ROUNDS // 3), training, 0)
        return time.perf_counter() - started

    def choose_classifier(self, training: Training, seed: int) -> tuple[Any, dict[str, object]]:
        """Return the booster with the best cross-validated Brier score, and its settings."""
        brier = _cross_validated_brier(training, seed)[:, FEWEST_ROUNDS - 1 :]
        best_row, best_column = np.unravel_index(brier.argmin(), brier.shape)
        depth = DEPTHS[best_row]
        rounds = FEWEST_ROUNDS + int(best_column)
        settings: dict[str, object] = {
            "Depth": depth,
            "Rounds": rounds,
            "Learning rate": _LEARNING_RATE,
        }
        return _booster(depth, rounds), settings


def _cross_validated_brier(training: Training, seed: int) -> FloatArray:
    """Return the held-out Brier score after each round of boosting, shape (depths, rounds)."""
    folds = training.folds(TUNING_FOLDS, seed)

    def brier_by_round(task: tuple[int, int]) -> FloatArray:
        depth, fold = task
        retained = training[folds != fold]
        held_out = training[folds == fold]
        fitted = fit_weighted(_booster(depth, MOST_ROUNDS), retained, seed)
        weights = retained.weights_for(held_out.features, held_out.outcome)
        if isinstance(fitted, float) or not len(weights.known):
            return np.zeros(MOST_ROUNDS)  # this fold cannot tell the settings apart
        with single_threaded():
            stages = fitted.staged_predict_proba(held_out.features)
            return np.array([brier_score(weights, stage[:, 1]) for stage in stages])

    tasks = [(depth, int(fold)) for depth in DEPTHS for fold in np.unique(folds)]
    with portion(_TUNING_SHARE_OF_PROGRESS):
        brier_by_task = map_threads(brier_by_round, tasks)
    brier_by_depth_and_fold = np.reshape(brier_by_task, (len(DEPTHS), -1, MOST_ROUNDS))
    return np.asarray(brier_by_depth_and_fold.mean(axis=1))
