"""Bagged trees on what the smooth hazard leaves unexplained at one horizon.

A patient who is censored at c before the horizon gets a fractional outcome from the smooth hazard:
their chance of staying event-free from c on. Everyone then has an outcome without a censoring
weight, and where nobody was followed the trees have nothing to disagree with.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import ByteArray, FloatArray, blocks
from ipcwvar.errors import require_count
from ipcwvar.models.hazard import constants
from ipcwvar.threads import map_threads
from ipcwvar.trees.growing import TreeShape, grow_trees
from ipcwvar.trees.nodes import Trees
from ipcwvar.trees.predicting import tree_votes
from ipcwvar.trees.sampling import draw_counts
from ipcwvar.trees.splitting import MAX_DRAWS

DEFAULT_TREES = 300
TREES_AT_ONCE = 50
_PARTS_OF_AN_OUTCOME = 64  # the kernel counts, so a fraction is a number of parts


def as_bins(ranks: FloatArray) -> ByteArray:
    """Return the ranks as bytes, with a constant column at the end so that there is always one."""
    return np.pad((ranks * 255).astype(np.uint8), ((0, 0), (0, 1)))


@dataclass(frozen=True)
class ResidualTrees:
    """A forest that predicts the smooth hazard's residuals."""

    blocks: tuple[Trees, ...]  # a leaf holds (1 + its mean residual) / 2

    @classmethod
    def grow(
        cls,
        bins: ByteArray,
        residuals: FloatArray,
        n_trees: int,
        rng: np.random.Generator,
        weight: FloatArray | None = None,
        design_effect: float = 1,
    ) -> "ResidualTrees":
        """Return ``n_trees`` trees, each grown on residuals that are drawn by their weight."""
        n_patients = require_count("The number of patients", len(bins), 1, MAX_DRAWS)
        n_features = bins.shape[1] - 1
        n_parts = min(_PARTS_OF_AN_OUTCOME, MAX_DRAWS // n_patients)
        # Rounded at random, which keeps their mean.
        labels = np.floor((1 + residuals) / 2 * n_parts + rng.random(n_patients))
        labels = labels.astype(np.int64).clip(0, n_parts)
        shape = _tree_shape(n_patients, n_features, design_effect)
        columns = np.asfortranarray(bins[:, : max(n_features, 1)])
        chances = np.full(n_patients, 1 / n_patients) if weight is None else weight / weight.sum()
        sample_keys, feature_keys = rng.integers(2**64, size=(n_trees, 2), dtype=np.uint64).T

        def grow_block(block: slice) -> Trees:
            counts = draw_counts(chances[None], n_patients, sample_keys[None, block].copy())
            keys = feature_keys[block].copy()
            return grow_trees(columns, labels, counts, keys, shape, parts=n_parts)

        return cls(tuple(map_threads(grow_block, blocks(n_trees, TREES_AT_ONCE))))

    def __len__(self) -> int:
        return sum(len(trees.depths) for trees in self.blocks)

    def votes(self, bins: ByteArray) -> Iterator[FloatArray]:
        """Yield each block's predicted residuals, shape (trees, patients)."""
        for trees in self.blocks:
            yield 2 * tree_votes(trees, bins) - 1

    def predict(self, bins: ByteArray) -> FloatArray:
        """Return the mean of the trees' predicted residuals, for each patient."""
        leaf_sums = np.sum([tree_votes(trees, bins).sum(axis=0) for trees in self.blocks], axis=0)
        return np.asarray(2 * leaf_sums / len(self) - 1)


def _tree_shape(n_patients: int, n_features: int, design_effect: float) -> TreeShape:
    # A leaf is as large a share of the patients as in a simple sample that tells as much.
    root_n = math.sqrt(n_patients * max(design_effect, 1))
    leaf_size = max(round(constants.LEAF_SIZE_OVER_ROOT_N * root_n), 1)
    n_candidates = max(constants.CANDIDATE_SHARE * n_features, math.isqrt(n_features), 1)
    return TreeShape(constants.TREE_DEPTH, 2, leaf_size, math.ceil(n_candidates))
