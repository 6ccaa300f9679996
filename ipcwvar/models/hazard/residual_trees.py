"""Bagged trees on what the smooth hazard leaves unexplained at one horizon.

A patient who is censored at c before the horizon gets a fractional outcome from the smooth hazard:
their chance of staying event-free from c on. Everyone then has an outcome and an equal weight, and
where nobody was followed the trees have nothing to disagree with.
"""

import math
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import ByteArray, FloatArray, blocks
from ipcwvar.errors import require_count
from ipcwvar.models.hazard.pieces import time_in_pieces
from ipcwvar.models.hazard.scales import Scaled
from ipcwvar.models.hazard.surface import Hazards, HazardSurface, accumulate
from ipcwvar.survival.outcome import Outcome
from ipcwvar.threads import map_threads
from ipcwvar.trees.growing import TreeShape, grow_trees
from ipcwvar.trees.nodes import Trees
from ipcwvar.trees.predicting import tree_votes
from ipcwvar.trees.sampling import draw_counts
from ipcwvar.trees.splitting import MAX_DRAWS

DEFAULT_TREES = 300
_DEPTH, _LEAF_IN_ROOTS, _FEATURE_SHARE = 12, 0.5, 0.4
_PARTS = 64  # of an outcome, for the kernel, which counts
TREES_AT_ONCE = 50
_MOST_HELD_OUT = 4000


def as_bins(x: Scaled) -> ByteArray:
    """With a constant column at the end, so that there is always one."""
    return np.pad((x.rank * 255).astype(np.uint8), ((0, 0), (0, 1)))


def residuals(
    surface: HazardSurface, hazards: list[Hazards], outcome: Outcome, tau: float
) -> FloatArray:
    """Event-free at ``tau``, as far as is known, less its predicted chance."""
    rates, whole = [own.rates for own in hazards], time_in_pieces(surface.starts, np.array([tau]))
    unseen = (whole - time_in_pieces(surface.starts, outcome.time)).clip(min=0)
    known = np.where(
        outcome.censored_before(tau),
        np.exp(-accumulate(rates, unseen).hazard),
        ~outcome.event_by(tau),
    )
    return np.asarray(known - np.exp(-accumulate(rates, whole).hazard))


@dataclass(frozen=True)
class ResidualTrees:
    blocks: tuple[Trees, ...]  # a leaf holds (1 + its mean residual) / 2
    held_out_score: float  # z, for how residuals go with the votes of trees that did not see them

    @classmethod
    def grow(
        cls, bins: ByteArray, residuals: FloatArray, n_trees: int, rng: np.random.Generator
    ) -> "ResidualTrees":
        size, n_features = (
            require_count("The number of patients", len(bins), 1, MAX_DRAWS),
            bins.shape[1] - 1,
        )
        parts = min(_PARTS, MAX_DRAWS // size)
        labels = (
            np.floor((1 + residuals) / 2 * parts + rng.random(size)).astype(np.int64).clip(0, parts)
        )
        candidates = math.ceil(max(_FEATURE_SHARE * n_features, math.isqrt(n_features), 1))
        shape = TreeShape(_DEPTH, 2, max(round(_LEAF_IN_ROOTS * math.sqrt(size)), 1), candidates)
        columns, equal = (
            np.asfortranarray(bins[:, : max(n_features, 1)]),
            np.full((1, size), 1 / size),
        )
        keys = rng.integers(2**64, size=(n_trees, 2), dtype=np.uint64).T

        checked = slice(None, None, math.ceil(size / _MOST_HELD_OUT))
        checked_bins = np.ascontiguousarray(bins[checked])

        def grow_block(trees: slice) -> tuple[Trees, FloatArray]:
            counts = draw_counts(equal, size, keys[:1, trees].copy())
            grown = grow_trees(columns, labels, counts, keys[1, trees].copy(), shape, parts=parts)
            votes, unseen = 2 * tree_votes(grown, checked_bins) - 1, counts[:, checked] == 0
            return grown, np.array([np.sum(votes * unseen, axis=0), unseen.sum(axis=0)])

        grown, sums = zip(*map_threads(grow_block, blocks(n_trees, TREES_AT_ONCE)), strict=True)
        total, voters = np.sum(sums, axis=0)
        agreement = residuals[checked] * total / voters.clip(min=1)
        return cls(grown, float(agreement.sum() / (np.linalg.norm(agreement) + 1e-12)))

    def __len__(self) -> int:
        return sum(len(own.depths) for own in self.blocks)

    def corrections(self, bins: ByteArray) -> tuple[FloatArray, FloatArray]:
        """The mean of the trees' corrections for each patient, and their SD."""
        total, squares = np.zeros((2, len(bins)))
        for trees in self.blocks:
            votes = 2 * tree_votes(trees, bins) - 1
            total, squares = total + votes.sum(axis=0), squares + np.sum(votes**2, axis=0)
        mean = total / len(self)
        return mean, np.sqrt((squares / len(self) - mean**2).clip(min=0))
