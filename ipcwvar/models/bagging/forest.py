"""A bagged ensemble on resamples drawn with inverse probability of censoring (IPC) weights.

Tree b depends on the seed and b alone. So results depend on neither the threads nor the patients
asked about, and the first 500 trees of a larger forest are the 500-tree forest.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray, SeedArray, even_blocks
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.base_learners import BaseLearner, Members, PreparedPatients
from ipcwvar.progress import portion
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads
from ipcwvar.trees.random import stream_keys
from ipcwvar.trees.sampling import count_type, draw_counts
from ipcwvar.variance.ensemble import Bag, Votes

# Up to this many patients, it pays to grow only the nodes that they reach.
_FEW_PATIENTS = 64
# A larger matrix of counts is drawn again when a variance needs it, rather than held.
_MOST_COUNTS_KEPT = 32_000_000
_VOTES_WORTH_THREADS = 500_000


def forest_seeds(rng: np.random.Generator, n_forests: int) -> SeedArray:
    """Return two seeds a forest, shape (2, forests): for its resamples, then its feature draws."""
    return rng.integers(2**64, size=(2, n_forests), dtype=np.uint64)


@dataclass(frozen=True)
class TreeGrower:
    """Grows trees of one kind on the training rows with a known label, under any weights.

    Its methods serve several forests at once. ``seeds`` comes from `forest_seeds`, and ``trees``
    says which trees of each forest are meant.
    """

    training: Training
    learner: BaseLearner
    shared_feature_draws: bool

    def counts(self, weights: FloatArray, seeds: SeedArray, trees: slice) -> IntArray:
        """Return how often each tree draws each row, shape (forests × trees, rows).

        ``weights`` has shape (forests, rows).
        """
        resample_seeds = seeds[0].copy()
        keys = stream_keys(resample_seeds, trees.start, trees.stop)
        return draw_counts(weights, len(self.training), keys)

    def grow(
        self,
        counts: IntArray,
        seeds: SeedArray,
        trees: slice,
        only_for: PreparedPatients | None,
        labels: BoolArray | None = None,
    ) -> Members:
        """Return a tree for each row of ``counts``, fitted to ``labels`` or else the observed ones.

        With ``only_for``, the trees may be asked about those patients alone.
        """
        feature_seeds = seeds[1].copy()
        if self.shared_feature_draws:
            keys = np.repeat(feature_seeds, trees.stop - trees.start)
        else:
            keys = stream_keys(feature_seeds, trees.start, trees.stop).ravel()
        if only_for is not None and len(only_for) > _FEW_PATIENTS:
            only_for = None
        if labels is None:
            labels = self.training.weights.known_labels
        return self.learner.grow(labels, counts, keys, only_for)


class Forest:
    """Trees on IPC-weighted resamples of one training set, grown when the forest is made.

    With ``only_for``, the forest may be asked about those patients alone.
    """

    def __init__(
        self, grower: TreeGrower, n_trees: int, seed: int, only_for: FloatArray | None = None
    ) -> None:
        self.grower = grower
        self.n_trees = n_trees
        self.seed = seed
        self._weights = grower.training.weights.known_shares
        self._seeds = forest_seeds(generator(seed, "forest"), 1)
        self._blocks = even_blocks(n_trees, grower.learner.block_size)
        keeps_counts = n_trees * len(self._weights) <= _MOST_COUNTS_KEPT
        self._counts = self._empty_counts() if keeps_counts else None
        patients = None if only_for is None else grower.learner.prepare(only_for)

        def grow_block(trees: slice) -> Members:
            counts = self._draw_counts(trees)
            if self._counts is not None:
                self._counts[trees] = counts
            return grower.grow(counts, self._seeds, trees, patients)

        self._members_by_block = map_threads(grow_block, self._blocks)

    def bag(self, n_trees: int) -> Bag:
        """Return how often each of the first ``n_trees`` trees drew each training row."""
        counts = self._redraw_counts() if self._counts is None else self._counts
        return Bag(counts[:n_trees], self._weights, len(self.grower.training))

    def votes(self, features: FloatArray, n_trees: int) -> Votes:
        """Return the votes of the first ``n_trees`` trees, which are computed as they are read."""
        patients = self.grower.learner.prepare(features)
        needed_blocks = [trees for trees in self._blocks if trees.start < n_trees]

        def fetch(rows: slice) -> FloatArray:
            votes = np.empty((needed_blocks[-1].stop, rows.stop - rows.start))

            def fill_block(block: int) -> None:
                votes[needed_blocks[block]] = self._members_by_block[block](patients[rows])

            if votes.size < _VOTES_WORTH_THREADS:
                for block in range(len(needed_blocks)):
                    fill_block(block)
            else:
                with portion(0):
                    map_threads(fill_block, range(len(needed_blocks)))
            return votes[:n_trees]

        return Votes(fetch, n_trees, len(patients))

    def nested_means(self, features: FloatArray, sizes: Sequence[int]) -> FloatArray:
        """Return the mean vote of the first B trees for each B in ``sizes``, in one pass over them.

        The shape is (sizes, patients).
        """
        if not len(features):
            return np.empty((len(sizes), 0))
        patients = self.grower.learner.prepare(features)
        size_column = np.array(sizes)[:, None]
        totals = np.zeros((len(sizes), len(patients)))
        for trees, members in zip(self._blocks, self._members_by_block, strict=True):
            is_included = np.arange(trees.start, trees.stop) < size_column
            totals += is_included.astype(np.float64) @ members(patients)
        return totals / size_column

    def out_of_bag_means(self, features: FloatArray, rows: IntArray) -> FloatArray:
        """Return for some training ``rows`` the mean vote of early trees that did not draw them.

        A row that all of those trees drew gets the mean of them all.
        """
        trees = self._blocks[0]
        votes = self._members_by_block[0](self.grower.learner.prepare(features))
        counts = self._draw_counts(trees) if self._counts is None else self._counts[trees]
        weights = self.grower.training.weights
        has_label = weights.raw[rows] > 0
        is_out = np.ones(votes.shape, bool)
        is_out[:, has_label] = counts[:, np.searchsorted(weights.known, rows[has_label])] == 0
        is_out[:, ~is_out.any(axis=0)] = True
        return np.asarray(np.einsum("tp,tp->p", votes, is_out) / is_out.sum(axis=0))

    def _empty_counts(self) -> IntArray:
        dtype = count_type(self._weights, len(self.grower.training))
        return np.empty((self.n_trees, len(self._weights)), dtype)

    def _draw_counts(self, trees: slice) -> IntArray:
        return self.grower.counts(self._weights[None], self._seeds, trees)

    def _redraw_counts(self) -> IntArray:
        """Return the counts that the trees grew on, shape (trees, rows), drawn from their seeds."""
        counts = self._empty_counts()

        def fill_block(trees: slice) -> None:
            counts[trees] = self._draw_counts(trees)

        map_threads(fill_block, self._blocks)
        return counts
