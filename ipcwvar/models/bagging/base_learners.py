"""Base learners for bagging: the tree kernel, or any scikit-learn classifier."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import BoolArray, ByteArray, FloatArray, IntArray, SeedArray
from ipcwvar.models.classifier.fitting import classifier_survival, fit_classifier
from ipcwvar.progress import advance
from ipcwvar.trees.binning import Binning
from ipcwvar.trees.growing import TreeShape, grow_trees
from ipcwvar.trees.predicting import tree_votes

PreparedPatients = NDArray[Any]
"""Patients as a base learner reads them: bins for the tree kernel, features for a classifier."""

Members = Callable[[PreparedPatients], FloatArray]
"""Fitted members of an ensemble: prepared patients in, votes of shape (members, patients) out."""

_COUNTS_PER_BLOCK = 1_000_000  # trees times training rows
_TREES_PER_BLOCK_RANGE = (10, 250)
_SKLEARN_SEED_LIMIT = 2**32


class BaseLearner(Protocol):
    """The kind of model that is fitted to each resample. It holds the training features."""

    @property
    def block_size(self) -> int:
        """The number of members that are fitted together, as one piece of work."""

    def prepare(self, features: FloatArray) -> PreparedPatients:
        """Return the patients in the form that the members read."""

    def grow(
        self,
        labels: BoolArray,
        counts: IntArray,
        keys: SeedArray,
        only_for: PreparedPatients | None,
    ) -> Members:
        """Return one member for each row of ``counts``, which has shape (members, training rows).

        ``keys`` holds a random seed for each member. With ``only_for``, the members may save work,
        and can then predict for those patients alone.
        """


class KernelTree:
    """The base learner that grows classification trees on binned features, in compiled code."""

    def __init__(self, features: FloatArray, shape: TreeShape) -> None:
        self.binning = Binning.fit(features)
        self.bins = np.asfortranarray(self.binning.apply(features))
        self.shape = shape
        self.block_size = int(np.clip(_COUNTS_PER_BLOCK // len(features), *_TREES_PER_BLOCK_RANGE))

    def prepare(self, features: FloatArray) -> ByteArray:
        """Return each patient's bin in each feature."""
        return self.binning.apply(features)

    def grow(
        self, labels: BoolArray, counts: IntArray, keys: SeedArray, only_for: ByteArray | None
    ) -> Members:
        """Return one tree for each row of ``counts``."""
        trees = grow_trees(self.bins, labels, counts, keys, self.shape, only_for)
        return partial(tree_votes, trees)


@dataclass(frozen=True)
class AnyClassifier:
    """The base learner that fits a user's classifier.

    A row is repeated as often as it was drawn, so the classifier need not take sample weights.
    """

    features: FloatArray
    classifier: Any
    block_size: int = 10

    def prepare(self, features: FloatArray) -> FloatArray:
        """Return the features unchanged."""
        return features

    def grow(
        self, labels: BoolArray, counts: IntArray, keys: SeedArray, only_for: FloatArray | None
    ) -> Members:
        """Return one fitted copy of the classifier for each row of ``counts``."""
        members = []
        for times_drawn, key in zip(counts, keys, strict=True):
            rows = np.repeat(np.arange(len(times_drawn)), times_drawn)
            seed = int(key) % _SKLEARN_SEED_LIMIT
            members.append(fit_classifier(self.classifier, self.features[rows], labels[rows], seed))
            advance()
        return partial(_classifier_votes, members)


def _classifier_votes(members: list[Any], patients: FloatArray) -> FloatArray:
    return np.array([classifier_survival(member, patients) for member in members])
