"""scikit-learn's histogram boosting, with its depth and rounds chosen by cross-validation."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.classifier.weighted import WeightedClassifier, fit_weighted, single_threaded
from ipcwvar.models.cost import Cost
from ipcwvar.progress import portion
from ipcwvar.survival.scores import brier_score
from ipcwvar.threads import map_threads

DEPTHS = (1, 2, 3)
MOST_ROUNDS, FEWEST_ROUNDS = 60, 5
_LEARNING_RATE = 0.2
TUNING_FOLDS = 3
_SECONDS_A_FIT = 0.015


def booster(depth: int, rounds: int) -> Any:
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
    """The jackknife holds the chosen settings fixed."""

    name = "boosting"
    label = "Gradient boosting"
    sources = "Friedman, 2001; Vock et al., 2016"
    explanation = "Histogram boosting with the censoring weights, tuned by cross-validation."

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        fits = self.fits_for(n, methods) + 4 * len(DEPTHS) * TUNING_FOLDS
        return Cost(fits, "fits", fits * _SECONDS_A_FIT * (1 + n / 2000), ask_first=True)

    def refit_seconds(self, training: Training) -> float:
        fit_weighted(booster(1, 1), training, 0)  # loads the library, which is not to be timed
        started = time.perf_counter()
        fit_weighted(booster(2, MOST_ROUNDS // 3), training, 0)
        return time.perf_counter() - started

    def choose(self, training: Training, seed: int) -> tuple[Any, dict[str, object]]:
        folds = training.folds(TUNING_FOLDS, seed)

        def loss_by_round(task: tuple[int, int]) -> FloatArray:
            depth, fold = task
            rest, held = training[folds != fold], training[folds == fold]
            fitted = fit_weighted(booster(depth, MOST_ROUNDS), rest, seed)
            weights = rest.weights_for(held.features, held.outcome)
            if isinstance(fitted, float) or not len(weights.known):
                return np.zeros(MOST_ROUNDS)  # this fold cannot tell the settings apart
            with single_threaded():
                stages = fitted.staged_predict_proba(held.features)
                return np.array([brier_score(weights, stage[:, 1]) for stage in stages])

        tasks = [(depth, int(fold)) for depth in DEPTHS for fold in np.unique(folds)]
        with portion(0.9):
            losses = np.reshape(map_threads(loss_by_round, tasks), (len(DEPTHS), -1, MOST_ROUNDS))
        mean_loss = losses.mean(axis=1)[:, FEWEST_ROUNDS - 1 :]
        best_depth, best_round = np.unravel_index(mean_loss.argmin(), mean_loss.shape)
        depth, rounds = DEPTHS[best_depth], FEWEST_ROUNDS + int(best_round)
        settings = {"Depth": depth, "Rounds": rounds, "Learning rate": _LEARNING_RATE}
        return booster(depth, rounds), dict(settings)
