"""Forests regrown on bootstrap resamples, each with its own censoring curve, weights and seed.

Resamples keep the original bins and, with a Cox model of censoring, its coefficients.
"""

from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import FloatArray, SeedArray, blocks
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.base_learners import KernelTree
from ipcwvar.models.bagging.forest import TreeGrower, forest_seeds
from ipcwvar.progress import advance
from ipcwvar.seeds import generator
from ipcwvar.threads import stream_threads
from ipcwvar.variance.bootstrap import (
    RESAMPLES,
    BootstrapSpread,
    bootstrap_spread,
    resample_frequencies,
)

_VOTES_AT_ONCE = 4_000_000
_SMALL_PIECE = 500_000  # trees times rows; below this, calling the kernels costs a visible share


def _resampled_shares(training: Training, rng: np.random.Generator, count: int) -> FloatArray:
    """Normalised weights of the known rows in ``count`` resamples, shape (resamples, rows)."""
    frequencies = resample_frequencies(rng, count, len(training))
    raw = training.censoring.resampled_weights(training.tau, frequencies, training.weights.known)
    totals = raw.sum(axis=1)
    if not totals.all():  # a tiny cohort can draw only censored patients, who teach nothing
        empty = totals == 0
        raw[empty], totals[empty] = _resampled_shares(training, rng, int(empty.sum())), 1
    raw /= totals[:, None]
    return raw


def vote_sums(
    grower: TreeGrower, weights: FloatArray, seeds: SeedArray, n_trees: int, patients: NDArray[Any]
) -> tuple[FloatArray, FloatArray]:
    """Sums of votes and of their squares, each (forests, patients), for a forest on each line."""
    block_size = grower.learner.block_size
    sums, squares = np.zeros((2, len(weights), len(patients)))
    for trees in blocks(n_trees, block_size):
        members = grower.grow(grower.counts(weights, seeds, trees), seeds, trees, patients)
        at_once = max(block_size, len(weights) * (trees.stop - trees.start))
        for rows in blocks(len(patients), _VOTES_AT_ONCE // at_once):
            votes = members(patients[rows]).reshape(len(weights), trees.stop - trees.start, -1)
            sums[:, rows] += votes.sum(axis=1)
            squares[:, rows] += (votes**2).sum(axis=1)
        advance()
    return sums, squares


def bootstrap_forests(
    grower: TreeGrower, features: FloatArray, n_trees: int, seed: int
) -> BootstrapSpread:
    patients, block_size = grower.learner.prepare(features), grower.learner.block_size
    runs = blocks(RESAMPLES, block_size // n_trees)

    def draw(resamples: slice) -> tuple[FloatArray, SeedArray]:
        count = resamples.stop - resamples.start
        rng = generator(seed, "bootstrap", resamples.start)
        return _resampled_shares(grower.training, rng, count), forest_seeds(rng, count)

    def grow(piece: slice) -> list[tuple[FloatArray, FloatArray]]:
        """Handed back run by run, so that the size of a piece cannot change the rounding."""
        weights, seeds = zip(*map(draw, runs[piece]), strict=True)
        sums, squares = vote_sums(grower, np.vstack(weights), np.hstack(seeds), n_trees, patients)
        return [(sums[run], squares[run]) for run in blocks(len(sums), len(weights[0]))]

    size = max(block_size, n_trees) * (len(grower.training.weights.known) + len(patients))
    together = _SMALL_PIECE // size if isinstance(grower.learner, KernelTree) else 1
    pieces = stream_threads(grow, blocks(len(runs), together))
    return bootstrap_spread(chain.from_iterable(pieces), n_trees)
