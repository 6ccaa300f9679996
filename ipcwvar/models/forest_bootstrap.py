"""Forests regrown on bootstrap resamples, each with its own censoring curve, weights and seed.

Resamples keep the original bins and, with a Cox model of censoring, its coefficients.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import FloatArray, SeedArray, blocks
from ipcwvar.models.forest import Planter, forest_seeds
from ipcwvar.models.training import Training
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


def _resampled_shares(training: Training, rng: np.random.Generator, count: int) -> FloatArray:
    """Normalised weights of the known rows in ``count`` resamples, shape (resamples, rows)."""
    frequencies = resample_frequencies(rng, count, len(training))
    raw = training.censoring.resampled_weights(training.tau, frequencies, training.weights.known)
    totals = raw.sum(axis=1)
    empty = totals == 0
    if (
        empty.any()
    ):  # a tiny cohort can draw only censored patients, and nothing can learn from that
        raw[empty], totals[empty] = _resampled_shares(training, rng, int(empty.sum())), 1
    return np.asarray(raw / totals[:, None])


def vote_sums(
    planter: Planter, weights: FloatArray, seeds: SeedArray, n_trees: int, patients: NDArray[Any]
) -> tuple[FloatArray, FloatArray]:
    """Sums of votes and of their squares, each (forests, patients), for a forest on each line."""
    block_size = planter.learner.block_size
    sums, squares = np.zeros((2, len(weights), len(patients)))
    for trees in blocks(n_trees, block_size):
        members = planter.grow(planter.counts(weights, seeds, trees), seeds, trees, patients)
        for rows in blocks(len(patients), _VOTES_AT_ONCE // block_size):
            votes = members(patients[rows]).reshape(len(weights), trees.stop - trees.start, -1)
            sums[:, rows] += votes.sum(axis=1)
            squares[:, rows] += (votes**2).sum(axis=1)
        advance()
    return sums, squares


def bootstrap_forests(
    planter: Planter, features: FloatArray, n_trees: int, seed: int
) -> BootstrapSpread:
    patients = planter.learner.prepare(features)

    def run(resamples: slice) -> tuple[FloatArray, FloatArray]:
        count = resamples.stop - resamples.start
        rng = generator(seed, "bootstrap", resamples.start)
        weights, seeds = _resampled_shares(planter.training, rng, count), forest_seeds(rng, count)
        return vote_sums(planter, weights, seeds, n_trees, patients)

    runs = blocks(RESAMPLES, planter.learner.block_size // n_trees)
    return bootstrap_spread(stream_threads(run, runs), n_trees)
