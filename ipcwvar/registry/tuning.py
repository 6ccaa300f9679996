"""The grid search of Butt (2024), section 4.2, on the cross-validated IPCW Brier score."""

import itertools
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.bagging import FEATURE_RULES, Bagging
from ipcwvar.models.presets import TreeSettings
from ipcwvar.models.training import Training
from ipcwvar.progress import tracked
from ipcwvar.seeds import derive_seed
from ipcwvar.survival.scores import brier_score
from ipcwvar.threads import map_threads

DEPTHS, SPLITS, RULES = (5, 6, 7, 8, 9, 10), (10, 20, 30, 40, 50), ("sqrt", "log2")
FOLDS = 10
TREES = 100  # enough to rank settings, which share their resamples
TUNING_WARNING = (
    "Settings tuned for accuracy can lower coverage: the intervals were checked with the preset's. "
    "The choice also saw every outcome, so out-of-sample scores are a little optimistic."
)


@dataclass(frozen=True)
class Tuning:
    grid: list[TreeSettings]
    brier: FloatArray

    @property
    def best(self) -> TreeSettings:
        return self.grid[int(self.brier.argmin())]


def tune_trees(preset: str, training: Training, seed: int) -> Tuning:
    """Weights are fitted to the training part of each fold, and applied to the rest."""
    n_features = training.features.shape[1]
    rules = {max(int(FEATURE_RULES[rule](n_features)), 1): rule for rule in RULES[::-1]}.values()
    grid = [
        TreeSettings(
            max_depth=depth, min_samples_split=split, min_samples_leaf=1, max_features=rule
        )
        for depth, split, rule in itertools.product(DEPTHS, SPLITS, rules)
    ]
    folds = training.folds(FOLDS, derive_seed(seed, "tuning"))

    def score_fold(fold: int) -> list[float]:
        rest, held = training[folds != fold], training[folds == fold]
        weights = rest.weights_for(held.features, held.outcome)

        def score(settings: TreeSettings) -> float:
            model = Bagging(preset, TreeSettings(TREES).over(settings))
            fit = model.fit(rest, derive_seed(seed, "tuning", fold), held.features)
            return brier_score(weights, fit.score(held.features).survival)

        return map_threads(score, grid) if len(weights.known) else []

    scores = [row for row in tracked(score_fold, np.unique(folds).tolist()) if row]
    return Tuning(grid, np.mean(scores, axis=0))
