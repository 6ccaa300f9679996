"""Forests regrown on bootstrap resamples, each with its own censoring curve, weights and seed.

Resamples keep the original bins and, with a Cox model of censoring, its coefficients.
"""

from itertools import chain

import numpy as np

from ipcwvar.arrays import FloatArray, SeedArray, blocks
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.base_learners import KernelTree, PreparedPatients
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
# In trees times rows. In a smaller task, calling the kernels takes a visible share of the time.
_SMALLEST_TASK = 500_000


def bootstrap_forests(
    grower: TreeGrower, features: FloatArray, n_trees: int, seed: int
) -> BootstrapSpread:
    """Return the spread of each patient's prediction over forests grown on resampled cohorts.

    Each forest has ``n_trees`` trees. Resamples are drawn in batches that share a random stream,
    and a thread's task is one batch, or several if they are small.
    """
    patients = grower.learner.prepare(features)
    block_size = grower.learner.block_size
    batches = blocks(RESAMPLES, block_size // n_trees)

    def draw_batch(resamples: slice) -> tuple[FloatArray, SeedArray]:
        n_resamples = resamples.stop - resamples.start
        rng = generator(seed, "bootstrap", resamples.start)
        weights = _resampled_weights(grower.training, rng, n_resamples)
        seeds = forest_seeds(rng, n_resamples)
        return weights, seeds

    def grow_batches(task: slice) -> list[tuple[FloatArray, FloatArray]]:
        weights, seeds = zip(*map(draw_batch, batches[task]), strict=True)
        sums, squares = vote_sums(grower, np.vstack(weights), np.hstack(seeds), n_trees, patients)
        # Handed back batch by batch, so that the size of a task cannot change the rounding.
        batch_size = len(weights[0])
        return [(sums[batch], squares[batch]) for batch in blocks(len(sums), batch_size)]

    batches_per_task = 1
    if isinstance(grower.learner, KernelTree):
        n_rows = len(grower.training.weights.known) + len(patients)
        batches_per_task = _SMALLEST_TASK // (max(block_size, n_trees) * n_rows)
    sums_by_task = stream_threads(grow_batches, blocks(len(batches), batches_per_task))
    return bootstrap_spread(chain.from_iterable(sums_by_task), n_trees)


def vote_sums(
    grower: TreeGrower,
    weights: FloatArray,
    seeds: SeedArray,
    n_trees: int,
    patients: PreparedPatients,
) -> tuple[FloatArray, FloatArray]:
    """Return the sums of votes, and of squared votes, of a forest for each row of ``weights``.

    ``weights`` has shape (forests, rows with a known label), and ``seeds`` comes from
    `forest_seeds`. Both sums have shape (forests, patients).
    """
    block_size = grower.learner.block_size
    n_forests = len(weights)
    sums = np.zeros((n_forests, len(patients)))
    squares = np.zeros((n_forests, len(patients)))
    for trees in blocks(n_trees, block_size):
        trees_per_forest = trees.stop - trees.start
        members = grower.grow(grower.counts(weights, seeds, trees), seeds, trees, patients)
        votes_per_patient = max(block_size, n_forests * trees_per_forest)
        for rows in blocks(len(patients), _VOTES_AT_ONCE // votes_per_patient):
            votes = members(patients[rows]).reshape(n_forests, trees_per_forest, -1)
            sums[:, rows] += votes.sum(axis=1)
            squares[:, rows] += (votes**2).sum(axis=1)
        advance()
    return sums, squares


def _resampled_weights(
    training: Training, rng: np.random.Generator, n_resamples: int
) -> FloatArray:
    """Return the normalised weights of new resamples, shape (resamples, known rows)."""
    frequencies = resample_frequencies(rng, n_resamples, len(training))
    known = training.weights.known
    weights = training.censoring.resampled_weights(training.tau, frequencies, known)
    totals = weights.sum(axis=1)
    if not totals.all():  # a tiny cohort can draw only censored patients, who teach nothing
        is_empty = totals == 0
        weights[is_empty] = _resampled_weights(training, rng, int(is_empty.sum()))
        totals[is_empty] = 1
    weights /= totals[:, None]
    return weights
