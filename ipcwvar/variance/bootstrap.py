"""The two-level bootstrap: resample the patients, and bag anew on each resample."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.jit import kernel

RESAMPLES = 200
FAST_TREES = 10  # on each resample of the fast bootstrap


def resample_frequencies(rng: np.random.Generator, n_resamples: int, size: int) -> IntArray:
    """Return how often each of ``size`` patients is drawn, shape (resamples, patients)."""
    drawn = rng.integers(size, size=(n_resamples, size), dtype=np.uint32)
    return _count_draws(drawn)


@kernel
def _count_draws(drawn: IntArray) -> IntArray:
    frequencies = np.zeros(drawn.shape, np.int64)
    for resample in range(len(drawn)):
        for patient in drawn[resample]:
            frequencies[resample, patient] += 1
    return frequencies


@dataclass(frozen=True)
class BootstrapSpread:
    """How each patient's prediction varies between resamples and within them."""

    between: FloatArray  # sample variance of the resamples' predictions: the bootstrap variance
    within: FloatArray  # mean sample variance of the trees of one resample
    n_trees: int  # in each resample

    @property
    def noise(self) -> FloatArray:
        """The part of `between` that is the Monte Carlo noise of the resamples' forests."""
        return self.within / self.n_trees

    def for_larger_forest(self, tree_variance: FloatArray, n_trees: int) -> FloatArray:
        """Return the bootstrap variance of a forest of ``n_trees`` trees, shape (patients,).

        The Monte Carlo noise of the resamples' small forests is swapped for that forest's.
        """
        return self.between - self.noise + tree_variance / n_trees


def bootstrap_spread(
    batches: Iterable[tuple[FloatArray, FloatArray]], n_trees: int
) -> BootstrapSpread:
    """Return the spread over all resamples, each of which has a forest of ``n_trees`` trees.

    A batch is (sum of votes, sum of squared votes), each of shape (resamples, patients).
    """
    n_resamples = 0
    origin = None  # the first prediction; squares are taken about it, so that no digits cancel
    totals = np.zeros((3, 1))
    for vote_sums, square_sums in batches:
        predictions = vote_sums / n_trees
        if origin is None:
            origin = predictions[0]
        shifts = predictions - origin
        tree_variances = np.maximum(square_sums - vote_sums * predictions, 0) / (n_trees - 1)
        totals = totals + np.array([shifts, shifts**2, tree_variances]).sum(axis=1)
        n_resamples += len(predictions)
    sum_of_shifts, sum_of_squared_shifts, sum_of_tree_variances = totals
    between = (sum_of_squared_shifts - sum_of_shifts**2 / n_resamples) / (n_resamples - 1)
    within = sum_of_tree_variances / n_resamples
    return BootstrapSpread(between, within, n_trees)
