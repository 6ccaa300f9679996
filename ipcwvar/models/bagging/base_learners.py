"""Base learners for bagging: the tree kernel, or any scikit-learn classifier."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import BoolArray, ByteArray, FloatArray, IntArray, SeedArray
from ipcwvar.models.classifier.fitting import classifier_survival, fit_classifier
from ipcwvar.trees.binning import Binning
from ipcwvar.trees.growing import TreeShape, grow_trees
from ipcwvar.trees.predicting import tree_votes

Members = Callable[[NDArray[Any]], FloatArray]
"""Grown learners: prepared patients in, votes of shape (members, patients) out."""


class BaseLearner(Protocol):
    @property
    def block_size(self) -> int:
        """How many members make a sensible piece of work."""

    def prepare(self, features: FloatArray) -> NDArray[Any]: ...

    def grow(
        self, labels: BoolArray, counts: IntArray, keys: SeedArray, only_for: NDArray[Any] | None
    ) -> Members:
        """One member for each line of ``counts``, with ``keys`` as its source of chance."""


class KernelTree:
    def __init__(self, features: FloatArray, shape: TreeShape) -> None:
        self.binning = Binning.fit(features)
        self.bins = np.asfortranarray(self.binning.apply(features))
        self.shape = shape
        self.block_size = int(np.clip(1_000_000 // len(features), 10, 250))

    def prepare(self, features: FloatArray) -> ByteArray:
        return self.binning.apply(features)

    def grow(
        self, labels: BoolArray, counts: IntArray, keys: SeedArray, only_for: ByteArray | None
    ) -> Members:
        trees = grow_trees(self.bins, labels, counts, keys, self.shape, only_for)
        return partial(tree_votes, trees)


@dataclass(frozen=True)
class AnyClassifier:
    """Fits on repeated rows, so the classifier need not take sample weights."""

    features: FloatArray
    classifier: Any
    block_size: int = 10

    def prepare(self, features: FloatArray) -> FloatArray:
        return features

    def grow(
        self, labels: BoolArray, counts: IntArray, keys: SeedArray, only_for: FloatArray | None
    ) -> Members:
        members = []
        for line, key in zip(counts, keys, strict=True):
            rows = np.repeat(np.arange(len(line)), line)
            seed = int(key) % 2**32
            members.append(fit_classifier(self.classifier, self.features[rows], labels[rows], seed))
        return partial(_classifier_votes, members)


def _classifier_votes(members: list[Any], patients: FloatArray) -> FloatArray:
    return np.array([classifier_survival(member, patients) for member in members])
