"""A bagged ensemble on IPC-weighted resamples.

Tree b depends on the seed and b alone. So results depend on neither the threads nor the patients
asked about, and the first 500 trees of a larger forest are the 500-tree forest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import BoolArray, FloatArray, IntArray, SeedArray, even_blocks
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.base_learners import BaseLearner, Members
from ipcwvar.progress import portion
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads
from ipcwvar.trees.random import stream_keys
from ipcwvar.trees.sampling import count_type, draw_counts
from ipcwvar.variance.ensemble import Bag, Votes

# Up to this many patients, it pays to grow only the nodes that they reach.
_FEW_PATIENTS = 64
_COUNTS_KEPT = 32_000_000
_VOTES_WORTH_THREADS = 500_000


def forest_seeds(rng: np.random.Generator, n_forests: int) -> SeedArray:
    """Shape (2, forests): one seed for each forest's counts, one for its feature draws."""
    return rng.integers(2**64, size=(2, n_forests), dtype=np.uint64)


@dataclass(frozen=True)
class TreeGrower:
    """Grows trees of one kind on the training rows with a known label, under any weights."""

    training: Training
    learner: BaseLearner
    shared_feature_draws: bool

    def counts(self, weights: FloatArray, seeds: SeedArray, trees: slice) -> IntArray:
        """For ``weights`` of shape (forests, rows) and ``seeds`` from `forest_seeds`."""
        keys = stream_keys(seeds[0].copy(), trees.start, trees.stop)
        return draw_counts(weights, len(self.training), keys)

    def grow(
        self,
        counts: IntArray,
        seeds: SeedArray,
        trees: slice,
        only_for: NDArray[Any] | None,
        labels: BoolArray | None = None,
    ) -> Members:
        if self.shared_feature_draws:
            keys = np.repeat(seeds[1], trees.stop - trees.start)
        else:
            keys = stream_keys(seeds[1].copy(), trees.start, trees.stop).ravel()
        if only_for is not None and len(only_for) > _FEW_PATIENTS:
            only_for = None
        labels = self.training.weights.known_labels if labels is None else labels
        return self.learner.grow(labels, counts, keys, only_for)


class Forest:
    """With ``only_for``, the forest may be asked about those patients alone."""

    def __init__(
        self, grower: TreeGrower, n_trees: int, seed: int, only_for: FloatArray | None = None
    ) -> None:
        self.grower, self.n_trees, self.seed = grower, n_trees, seed
        self._weights = grower.training.weights.known_shares
        self._seeds = forest_seeds(generator(seed, "forest"), 1)
        self._blocks = even_blocks(n_trees, grower.learner.block_size)
        # Large count matrices are drawn again when a variance needs them, rather than held.
        small = n_trees * len(self._weights) <= _COUNTS_KEPT
        self._counts = self._empty_counts() if small else None
        patients = None if only_for is None else grower.learner.prepare(only_for)

        def grow(trees: slice) -> Members:
            return grower.grow(self._draw(trees, self._counts), self._seeds, trees, patients)

        self._members = map_threads(grow, self._blocks)

    def _empty_counts(self) -> IntArray:
        kind = count_type(self._weights, len(self.grower.training))
        return np.empty((self.n_trees, len(self._weights)), kind)

    def _draw(self, trees: slice, record: IntArray | None) -> IntArray:
        counts = self.grower.counts(self._weights[None], self._seeds, trees)
        if record is not None:
            record[trees] = counts
        return counts

    def bag(self, n_trees: int) -> Bag:
        """Who the first ``n_trees`` trees drew."""
        counts = self._counts
        if counts is None:
            counts = self._empty_counts()
            map_threads(lambda trees: len(self._draw(trees, counts)), self._blocks)
        return Bag(counts[:n_trees], self._weights, len(self.grower.training))

    def votes(self, features: FloatArray, n_trees: int) -> Votes:
        """The votes of the first ``n_trees`` trees."""
        patients = self.grower.learner.prepare(features)
        needed = [trees for trees in self._blocks if trees.start < n_trees]

        def fetch(rows: slice) -> FloatArray:
            votes = np.empty((needed[-1].stop, rows.stop - rows.start))

            def fill(block: int) -> None:
                votes[needed[block]] = self._members[block](patients[rows])

            if votes.size < _VOTES_WORTH_THREADS:
                for block in range(len(needed)):
                    fill(block)
            else:
                with portion(0):
                    map_threads(fill, range(len(needed)))
            return votes[:n_trees]

        return Votes(fetch, n_trees, len(patients))

    def nested_means(self, features: FloatArray, sizes: Sequence[int]) -> FloatArray:
        """Predictions of the first trees, shape (sizes, patients), in one pass over them."""
        patients = self.grower.learner.prepare(features)
        totals = np.zeros((len(sizes), len(patients)))
        for trees, members in zip(self._blocks, self._members, strict=True):
            included = np.arange(trees.start, trees.stop) < np.array(sizes)[:, None]
            totals += included.astype(np.float64) @ members(patients)
        return totals / np.array(sizes)[:, None]
