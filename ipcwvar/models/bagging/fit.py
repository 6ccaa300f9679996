"""A grown forest, and what its variance estimators read from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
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
from ipcwvar.variance.jab import jab, jab_weighted
from ipcwvar.variance.stable import plain_ijk


@dataclass(frozen=True)
class BaggedFit(Fit):
    """Bagged trees fitted to one training set: the forest, and the settings that it grew with."""

    forest: Forest
    tree_settings: TreeSettings

    @property
    def settings(self) -> dict[str, object]:
        """The tree settings in force, by label."""
        return {
            "Trees (B)": self.tree_settings.trees,
            "Maximum depth": self.tree_settings.max_depth,
            "Smallest node to split (draws)": self.tree_settings.min_samples_split,
            "Smallest leaf (draws)": self.tree_settings.min_samples_leaf,
            "Features tried at a split": self.tree_settings.max_features,
            "Shared feature draws": "yes" if self.tree_settings.shared_feature_draws else "no",
        }

    def predict(self, features: FloatArray) -> "BaggedPrediction":
        """Return the whole forest's prediction for the patients in ``features``."""
        auxiliary = AuxiliaryForests(self.forest, features)
        return BaggedPrediction(self.forest, features, self.forest.n_trees, auxiliary)

    def held_out_survival(self, features: FloatArray, rows: IntArray) -> FloatArray:
        return self.forest.out_of_bag_means(features, rows)

    def stages(self, features: FloatArray, others: FloatArray, sizes: Sequence[int]) -> list[Stage]:
        """Return what the first trees predict, for each number of trees in ``sizes``.

        With no sizes, there is one stage: the whole forest. The patients in ``others`` get a
        survival probability, but no interval.
        """
        sizes = sizes or [self.forest.n_trees]
        prediction = self.predict(features)
        survival_by_size = self.forest.nested_means(others, sizes)
        return [
            Stage(n_trees, prediction.with_first_trees(n_trees), survival)
            for n_trees, survival in zip(sizes, survival_by_size, strict=True)
        ]


@dataclass(frozen=True)
class AuxiliaryForests:
    """What further small forests say about some patients. It is the same for every B."""

    forest: Forest
    features: FloatArray

    @lazy
    def bias(self) -> FloatArray:
        """The estimated smoothing bias of each patient's prediction."""
        with portion(0):
            return smoothing_bias(self.forest.grower, self.features, self.forest.seed)

    @lazy
    def fast_bootstrap(self) -> BootstrapSpread:
        """The spread of each patient's prediction over small forests on resampled cohorts."""
        return bootstrap_forests(self.forest.grower, self.features, FAST_TREES, self.forest.seed)


@dataclass(frozen=True)
class BaggedPrediction:
    """What the first ``n_trees`` trees of a forest predict for some patients.

    Costly pieces are kept once computed, since several variance estimators share them.
    """

    forest: Forest
    features: FloatArray
    n_trees: int
    auxiliary: AuxiliaryForests

    def with_first_trees(self, n_trees: int) -> "BaggedPrediction":
        """Return the prediction for the same patients from only the first ``n_trees`` trees."""
        return replace(self, n_trees=n_trees)

    @lazy
    def votes(self) -> Votes:
        """Each tree's prediction for each patient."""
        return self.forest.votes(self.features, self.n_trees)

    @lazy
    def bag(self) -> Bag:
        """How often each tree drew each training row."""
        with portion(0):
            return self.forest.bag(self.n_trees)

    @property
    def survival(self) -> FloatArray:
        """Each patient's survival probability: the mean of the trees' votes."""
        return self.votes.mean.clip(0, 1)

    @lazy
    def ijk_awb(self) -> FloatArray:
        """Each patient's variance by the infinitesimal jackknife after a weighted bootstrap."""
        return ijk_awb(self.bag, self.votes)

    @lazy
    def plain_ijk(self) -> FloatArray:
        """Each patient's variance by the plain infinitesimal jackknife."""
        return plain_ijk(self.bag, self.votes)

    @lazy
    def jab(self) -> FloatArray:
        """Each patient's variance by the jackknife-after-bootstrap."""
        return jab(self.bag, self.votes)

    @lazy
    def jab_weighted(self) -> FloatArray:
        """Each patient's variance by the jackknife-after-bootstrap that allows for weights."""
        return jab_weighted(self.bag, self.votes)

    @lazy
    def full_bootstrap(self) -> BootstrapSpread:
        """The spread of the predictions over forests of this size on resampled cohorts."""
        return bootstrap_forests(self.forest.grower, self.features, self.n_trees, self.forest.seed)

    def influence(self) -> FloatArray:
        """Return how much each training row raises each prediction, shape (patients, rows)."""
        training = self.forest.grower.training
        influence = np.zeros((len(self.features), len(training)))
        influence[:, training.weights.known] = covariances(self.bag, self.votes)
        return influence
