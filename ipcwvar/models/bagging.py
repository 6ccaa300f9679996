"""Bagged trees on IPC-weighted resamples: the thesis's DTBC."""

import math
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, look_up, require_count
from ipcwvar.lazy import lazy
from ipcwvar.models.forest import Forest, Planter
from ipcwvar.models.forest_bootstrap import bootstrap_forests
from ipcwvar.models.learners import ClassifierLearner, KernelLearner, Learner
from ipcwvar.models.model import Model
from ipcwvar.models.presets import PRESETS, TreeSettings
from ipcwvar.models.smoothing_bias import smoothing_bias
from ipcwvar.models.training import Training
from ipcwvar.progress import portion
from ipcwvar.trees.growing import TreeShape
from ipcwvar.trees.splitting import MAX_DRAWS
from ipcwvar.variance.bootstrap import FAST_TREES, BootstrapSpread
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.ijk import covariances, ijk_awb
from ipcwvar.variance.jab import jab

MAX_TREES = 100_000


@dataclass(frozen=True)
class Bagging(Model):
    name = "trees"
    preset: str = "recommended"
    overrides: TreeSettings = TreeSettings()
    classifier: Any = None  # a base learner to use in place of the tree kernel

    def __post_init__(self) -> None:
        look_up("preset", self.preset, PRESETS)

    @property
    def default_method(self) -> str:
        return PRESETS[self.preset].method

    @property
    def holds_out(self) -> bool:
        return PRESETS[self.preset].holds_out

    def settings_for(self, training: Training) -> TreeSettings:
        return self.overrides.over(PRESETS[self.preset].settings(training))

    def n_trees(self, training: Training) -> int:
        return require_count(
            "The number of trees", self.settings_for(training).n_trees, 2, MAX_TREES
        )

    def planter(self, training: Training) -> Planter:
        require_count("The number of patients", len(training), 1, MAX_DRAWS)
        settings, features = self.settings_for(training), training.features[training.weights.known]
        learner: Learner
        if self.classifier is None:
            learner = KernelLearner(features, _tree_shape(settings, features.shape[1]))
        else:
            learner = ClassifierLearner(features, self.classifier)
        return Planter(training, learner, bool(settings.shared_feature_draws))

    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> "BaggedFit":
        forest = Forest(self.planter(training), self.n_trees(training), seed, only_for)
        return BaggedFit(forest, self.settings_for(training))


def _tree_shape(settings: TreeSettings, n_features: int) -> TreeShape:
    return TreeShape(
        require_count("The maximum depth", settings.max_depth, 1),
        require_count("The smallest node to split", settings.min_samples_split, 2),
        require_count("The smallest leaf", settings.min_samples_leaf, 1),
        min(max(_candidate_count(settings.max_features, n_features), 1), n_features),
    )


FEATURE_RULES = {"sqrt": math.sqrt, "log2": math.log2, "all": float}


def _candidate_count(rule: object, n_features: int) -> int:
    if isinstance(rule, Integral):
        return require_count("max_features", rule, 1)
    if isinstance(rule, Real) and 0 < float(rule) <= 1:
        return int(float(rule) * n_features)
    if isinstance(rule, str) and rule in FEATURE_RULES:
        return int(FEATURE_RULES[rule](n_features))
    raise InputError(
        f"max_features cannot be {rule!r}. Give a count, a share up to 1.0, "
        f"or one of: {', '.join(FEATURE_RULES)}."
    )


@dataclass(frozen=True)
class BaggedFit:
    forest: Forest
    tree_settings: TreeSettings
    notes: tuple[str, ...] = ()

    @property
    def settings(self) -> dict[str, object]:
        return {
            "Trees (B)": self.tree_settings.n_trees,
            "Maximum depth": self.tree_settings.max_depth,
            "Smallest node to split (draws)": self.tree_settings.min_samples_split,
            "Smallest leaf (draws)": self.tree_settings.min_samples_leaf,
            "Features tried at a split": self.tree_settings.max_features,
            "Shared feature draws": "yes" if self.tree_settings.shared_feature_draws else "no",
        }

    def score(self, features: FloatArray) -> "BaggedScores":
        return BaggedScores(
            self.forest, features, self.forest.n_trees, _Regrown(self.forest, features)
        )


@dataclass(frozen=True)
class _Regrown:
    """Results of further small forests, which are the same for every B."""

    forest: Forest
    features: FloatArray

    @lazy
    def bias(self) -> FloatArray:
        with portion(0):
            return smoothing_bias(self.forest.planter, self.features, self.forest.seed)

    @lazy
    def fast_bootstrap(self) -> BootstrapSpread:
        return bootstrap_forests(self.forest.planter, self.features, FAST_TREES, self.forest.seed)


@dataclass(frozen=True)
class BaggedScores:
    """Costly pieces are kept, since several methods share them."""

    forest: Forest
    features: FloatArray
    n_trees: int
    regrown: _Regrown

    def of_first(self, n_trees: int) -> "BaggedScores":
        return replace(self, n_trees=n_trees)

    @lazy
    def votes(self) -> Votes:
        return self.forest.votes(self.features, self.n_trees)

    @lazy
    def bag(self) -> Bag:
        with portion(0):
            return self.forest.bag(self.n_trees)

    @property
    def survival(self) -> FloatArray:
        return self.votes.mean.clip(0, 1)

    @lazy
    def ijk_awb(self) -> FloatArray:
        return ijk_awb(self.bag, self.votes)

    @lazy
    def jab(self) -> FloatArray:
        return jab(self.bag, self.votes)

    def full_bootstrap(self) -> BootstrapSpread:
        return bootstrap_forests(self.forest.planter, self.features, self.n_trees, self.forest.seed)

    def influence(self) -> FloatArray:
        """How much each training row raises each prediction, shape (patients, training rows)."""
        training = self.forest.planter.training
        pull = np.zeros((len(self.features), len(training)))
        pull[:, training.weights.known] = covariances(self.bag, self.votes)
        return pull
