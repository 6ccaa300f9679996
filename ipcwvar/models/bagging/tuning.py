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

DEPTHS = (5, 6, 7, 8, 9, 10)
SPLITS = (10, 20, 30, 40, 50)  # the smallest node to split
RULES = ("sqrt", "log2")  # for the number of features tried at a split
FOLDS = 10
TREES = 100  # enough to rank settings, which share their resamples
WARNING = Finding(
    "tuned",
    "Settings tuned for accuracy can lower coverage: the intervals were checked with the preset's. "
    "The choice also saw every outcome, so out-of-sample scores are a little optimistic.",
)


def settings_grid(n_features: int) -> list[TreeSettings]:
    """Return the tree settings to compare. Rules that try equally many features count once."""
    rule_by_count = {}
    for rule in reversed(RULES):
        n_tried = max(int(FEATURE_RULES[rule](n_features)), 1)
        rule_by_count[n_tried] = rule
    return [
        TreeSettings(
            max_depth=depth, min_samples_split=split, min_samples_leaf=1, max_features=rule
        )
        for depth, split, rule in itertools.product(DEPTHS, SPLITS, rule_by_count.values())
    ]


def cross_validated_brier(models: Sequence[Model], training: Training, seed: int) -> FloatArray:
    """Return each model's Brier score on held-out patients, averaged over the folds.

    The censoring weights are fitted to the training part of each fold, and applied to the rest.
    """
    folds = training.folds(FOLDS, derive_seed(seed, "tuning"))

    def score_fold(fold: int) -> list[float]:
        """Return a score for each model, or none if no held-out patient has a known label."""
        retained = training[folds != fold]
        held_out = training[folds == fold]
        weights = retained.weights_for(held_out.features, held_out.outcome)
        if not len(weights.known):
            return []

        def score_model(model: Model) -> float:
            fit = model.fit(retained, derive_seed(seed, "tuning", fold), held_out.features)
            return brier_score(weights, fit.predict(held_out.features).survival)

        return map_threads(score_model, models)

    scores_by_fold = tracked(score_fold, np.unique(folds).tolist())
    return np.asarray(np.mean([scores for scores in scores_by_fold if scores], axis=0))


def description(brier: FloatArray) -> str:
    """Return a sentence on how the settings were chosen, given each candidate's Brier score."""
    return (
        f"The tree settings were chosen among {len(brier)} by {FOLDS}-fold cross-validation of the"
        f" weighted Brier score (Butt, 2024), which ran from {brier.min():.4f} to"
        f" {brier.max():.4f}."
    )
