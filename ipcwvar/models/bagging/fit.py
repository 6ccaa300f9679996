"""A grown forest, and what its variance estimators read from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.lazy import lazy
from ipcwvar.models.bagging.bootstrap import bootstrap_forests
from ipcwvar.models.bagging.forest import Forest
from ipcwvar.models.bagging.presets import TreeSettings
from ipcwvar.models.bagging.smoothing_bias import smoothing_bias
from ipcwvar.models.model import Fit, Stage
from ipcwvar.progress import portion
from ipcwvar.variance.bootstrap import FAST_TREES, BootstrapSpread
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.ijk import covariances, ijk_awb
from ipcwvar.variance.jab import jab
from ipcwvar.variance.stable import plain_ijk


@dataclass(frozen=True)
class BaggedFit(Fit):
    forest: Forest
    tree_settings: TreeSettings

    @property
    def settings(self) -> dict[str, object]:
        return {
            "Trees (B)": self.tree_settings.trees,
            "Maximum depth": self.tree_settings.max_depth,
            "Smallest node to split (draws)": self.tree_settings.min_samples_split,
            "Smallest leaf (draws)": self.tree_settings.min_samples_leaf,
            "Features tried at a split": self.tree_settings.max_features,
            "Shared feature draws": "yes" if self.tree_settings.shared_feature_draws else "no",
        }

    def predict(self, features: FloatArray) -> "BaggedPrediction":
        return BaggedPrediction(
            self.forest, features, self.forest.n_trees, AuxiliaryForests(self.forest, features)
        )

    def stages(self, features: FloatArray, others: FloatArray, sizes: Sequence[int]) -> list[Stage]:
        sizes, whole = sizes or [self.forest.n_trees], self.predict(features)
        means = self.forest.nested_means(others, sizes)
        return [Stage(b, whole.of_first(b), mean) for b, mean in zip(sizes, means, strict=True)]


@dataclass(frozen=True)
class AuxiliaryForests:
    """Results of further small forests, which are the same for every B."""

    forest: Forest
    features: FloatArray

    @lazy
    def bias(self) -> FloatArray:
        with portion(0):
            return smoothing_bias(self.forest.grower, self.features, self.forest.seed)

    @lazy
    def fast_bootstrap(self) -> BootstrapSpread:
        return bootstrap_forests(self.forest.grower, self.features, FAST_TREES, self.forest.seed)


@dataclass(frozen=True)
class BaggedPrediction:
    """Costly pieces are kept, since several methods share them."""

    forest: Forest
    features: FloatArray
    n_trees: int
    auxiliary: AuxiliaryForests

    def of_first(self, n_trees: int) -> "BaggedPrediction":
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
    def plain_ijk(self) -> FloatArray:
        return plain_ijk(self.bag, self.votes)

    @lazy
    def jab(self) -> FloatArray:
        return jab(self.bag, self.votes)

    def full_bootstrap(self) -> BootstrapSpread:
        return bootstrap_forests(self.forest.grower, self.features, self.n_trees, self.forest.seed)

    def influence(self) -> FloatArray:
        """How much each training row raises each prediction, shape (patients, training rows)."""
        training = self.forest.grower.training
        pull = np.zeros((len(self.features), len(training)))
        pull[:, training.weights.known] = covariances(self.bag, self.votes)
        return pull
