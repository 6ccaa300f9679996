"""The two recipes for bagged trees."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ipcwvar.inputs.training import Training

FEATURE_RULES = {"sqrt": math.sqrt, "log2": math.log2, "all": float}


@dataclass(frozen=True)
class TreeSettings:
    """None leaves a setting to the preset."""

    trees: int | None = None
    max_depth: int | None = None
    min_samples_split: int | None = None
    min_samples_leaf: int | None = None
    max_features: str | int | float | None = None
    shared_feature_draws: bool | None = None


@dataclass(frozen=True)
class Preset:
    label: str
    explanation: str
    method: str
    holds_out: bool
    settings: Callable[[Training], TreeSettings]
    in_simulations: TreeSettings = TreeSettings()


def _recommended(training: Training) -> TreeSettings:
    """Leaves and forests both grow with the root of the effective sample size."""
    root = math.sqrt(training.weights.effective_size)
    draws_a_patient = len(training) / root**2
    n_features = training.features.shape[1]
    return TreeSettings(
        trees=min(max(500 * math.ceil(root / 10), 1000), 4000),
        max_depth=12,
        min_samples_split=2,
        min_samples_leaf=max(round(0.6 * root * draws_a_patient), 1),
        max_features=math.ceil(max(0.4 * n_features, math.isqrt(n_features))),
        shared_feature_draws=False,
    )


def _published(training: Training) -> TreeSettings:
    """Butt (2024), section 4.2, with B about n/2 and at most that section's 8,000."""
    return TreeSettings(
        trees=min(max(100 * round(len(training) / 200), 100), 8000),
        max_depth=10,
        min_samples_split=40,
        min_samples_leaf=1,
        max_features="sqrt",
        shared_feature_draws=True,
    )


PRESETS = {
    "recommended": Preset(
        "Recommended",
        "Deeper trees and an interval built to hold the true probability.",
        method="ijk-stable",
        holds_out=True,
        settings=_recommended,
    ),
    "published": Preset(
        "Published",
        "The recipe of Butt (2024), with IJK-AWB-U and a Wald interval.",
        method="ijk-awb-u",
        holds_out=False,
        settings=_published,
        in_simulations=TreeSettings(max_depth=4, min_samples_split=5, max_features="log2"),
    ),
}
