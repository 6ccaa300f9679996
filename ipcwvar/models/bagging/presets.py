"""The two recipes for bagged trees."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ipcwvar.inputs.training import Training

# From the number of features to the number that are tried at a split, before rounding down.
FEATURE_RULES = {"sqrt": math.sqrt, "log2": math.log2, "all": float}

# The recommended rule. Its sizes are multiples of the root of the effective sample size.
_TREES_PER_STEP = 500
_ROOT_SIZE_PER_STEP = 10
_FEWEST_RECOMMENDED_TREES = 1000
_MOST_RECOMMENDED_TREES = 4000
_LEAF_PATIENTS_PER_ROOT_SIZE = 0.6
_SHARE_OF_FEATURES_TRIED = 0.4

_PUBLISHED_TREES_STEP = 100
_MOST_PUBLISHED_TREES = 8000  # the forest of Butt (2024), section 4.2


@dataclass(frozen=True)
class TreeSettings:
    """The size of a forest and the limits on its trees. None leaves a setting to the preset."""

    trees: int | None = None
    max_depth: int | None = None
    min_samples_split: int | None = None
    min_samples_leaf: int | None = None
    max_features: str | int | float | None = None
    shared_feature_draws: bool | None = None


@dataclass(frozen=True)
class Preset:
    """A recipe for bagged trees: their settings, and how their intervals are made."""

    label: str
    explanation: str
    method: str  # the name of its variance estimator
    holds_out: bool  # whether training patients are predicted without their own outcome
    settings: Callable[[Training], TreeSettings]
    in_simulations: TreeSettings = TreeSettings()  # these take precedence there
    in_analyses: TreeSettings = TreeSettings()  # what they take the place of


def _recommended_settings(training: Training) -> TreeSettings:
    """Return settings whose leaves and forests grow with the root of the effective sample size."""
    root_size = math.sqrt(training.weights.effective_size)
    n_trees = _TREES_PER_STEP * math.ceil(root_size / _ROOT_SIZE_PER_STEP)
    draws_per_patient = len(training) / root_size**2
    leaf_draws = round(_LEAF_PATIENTS_PER_ROOT_SIZE * root_size * draws_per_patient)
    n_features = training.features.shape[1]
    n_features_tried = max(_SHARE_OF_FEATURES_TRIED * n_features, math.isqrt(n_features))
    return TreeSettings(
        trees=min(max(n_trees, _FEWEST_RECOMMENDED_TREES), _MOST_RECOMMENDED_TREES),
        max_depth=12,
        min_samples_split=2,
        min_samples_leaf=max(leaf_draws, 1),
        max_features=math.ceil(n_features_tried),
        shared_feature_draws=False,
    )


_PUBLISHED_SHAPE = TreeSettings(max_depth=10, min_samples_split=40, max_features="sqrt")


def _published_settings(training: Training) -> TreeSettings:
    """Return the settings of Butt (2024), section 4.2, with about n/2 trees."""
    n_steps = max(round(len(training) / (2 * _PUBLISHED_TREES_STEP)), 1)
    return replace(
        _PUBLISHED_SHAPE,
        trees=min(_PUBLISHED_TREES_STEP * n_steps, _MOST_PUBLISHED_TREES),
        min_samples_leaf=1,
        shared_feature_draws=True,
    )


PRESETS = {
    "recommended": Preset(
        "Deeper trees",
        "Less biased, with an interval built to hold the true probability.",
        method="ijk-stable",
        holds_out=True,
        settings=_recommended_settings,
    ),
    "published": Preset(
        "The thesis's trees",
        "The recipe of Butt (2024), with IJK-AWB-U and a Wald interval.",
        method="ijk-awb-u",
        holds_out=False,
        settings=_published_settings,
        in_simulations=TreeSettings(max_depth=4, min_samples_split=5, max_features="log2"),
        in_analyses=_PUBLISHED_SHAPE,
    ),
}
