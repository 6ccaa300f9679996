"""The grid search of Butt (2024), section 4.2, on the cross-validated IPCW Brier score."""

import itertools
from collections.abc import Sequence

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.findings import Finding
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.presets import FEATURE_RULES, TreeSettings
from ipcwvar.models.model import Model
from ipcwvar.progress import tracked
from ipcwvar.seeds import derive_seed
from ipcwvar.survival.scores import brier_score
from ipcwvar.threads import map_threads

DEPTHS, SPLITS, RULES = (5, 6, 7, 8, 9, 10), (10, 20, 30, 40, 50), ("sqrt", "log2")
FOLDS = 10
TREES = 100  # enough to rank settings, which share their resamples
WARNING = Finding(
    "tuned",
    "Settings tuned for accuracy can lower coverage: the intervals were checked with the preset's. "
    "The choice also saw every outcome, so out-of-sample scores are a little optimistic.",
)


def settings_grid(n_features: int) -> list[TreeSettings]:
    rules = {max(int(FEATURE_RULES[rule](n_features)), 1): rule for rule in RULES[::-1]}.values()
    return [
        TreeSettings(
            max_depth=depth, min_samples_split=split, min_samples_leaf=1, max_features=rule
        )
        for depth, split, rule in itertools.product(DEPTHS, SPLITS, rules)
    ]


def cross_validated_brier(models: Sequence[Model], training: Training, seed: int) -> FloatArray:
    """Weights are fitted to the training part of each fold, and applied to the rest."""
    folds = training.folds(FOLDS, derive_seed(seed, "tuning"))

    def score_fold(fold: int) -> list[float]:
        rest, held = training[folds != fold], training[folds == fold]
        weights = rest.weights_for(held.features, held.outcome)

        def score(model: Model) -> float:
            fit = model.fit(rest, derive_seed(seed, "tuning", fold), held.features)
            return brier_score(weights, fit.predict(held.features).survival)

        return map_threads(score, models) if len(weights.known) else []

    scores = [row for row in tracked(score_fold, np.unique(folds).tolist()) if row]
    return np.asarray(np.mean(scores, axis=0))


def description(brier: FloatArray) -> str:
    return (
        f"The tree settings were chosen among {len(brier)} by {FOLDS}-fold cross-validation of the"
        f" weighted Brier score (Butt, 2024), which ran from {brier.min():.4f} to"
        f" {brier.max():.4f}."
    )
