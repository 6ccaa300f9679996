"""The two-level bootstrap: resample the patients, and bag anew on each resample."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.jit import kernel

RESAMPLES = 200
FAST_TREES = 10


def resample_frequencies(rng: np.random.Generator, n_resamples: int, size: int) -> IntArray:
    """How often each of ``size`` patients is drawn, shape (resamples, patients)."""
    return _tally(rng.integers(size, size=(n_resamples, size), dtype=np.uint32))


@kernel
def _tally(drawn: IntArray) -> IntArray:
    frequencies = np.zeros(drawn.shape, np.int64)
    for resample in range(len(drawn)):
        for patient in drawn[resample]:
            frequencies[resample, patient] += 1
    return frequencies


@dataclass(frozen=True)
class BootstrapSpread:
    between: FloatArray  # sample variance of the resamples' predictions: the bootstrap variance
    within: FloatArray  # mean sample variance of the trees of one resample
    n_trees: int  # in each resample

    def for_larger_forest(self, tree_variance: FloatArray, n_trees: int) -> FloatArray:
        """Swap the small forests' Monte Carlo noise for that of one with ``n_trees`` trees."""
        return self.between - self.within / self.n_trees + tree_variance / n_trees


def bootstrap_spread(
    batches: Iterable[tuple[FloatArray, FloatArray]], n_trees: int
) -> BootstrapSpread:
    """Pool batches of (sum of votes, sum of squared votes), each of shape (resamples, patients)."""
    count, origin, pooled = 0, None, np.zeros((3, 1))
    for sums, squares in batches:
        means = sums / n_trees
        origin = means[0] if origin is None else origin
        shifts, within = means - origin, np.maximum(squares - sums * means, 0) / (n_trees - 1)
        pooled = pooled + np.array([shifts, shifts**2, within]).sum(axis=1)
        count += len(means)
    between = (pooled[1] - pooled[0] ** 2 / count) / (count - 1)
    return BootstrapSpread(between, pooled[2] / count, n_trees)
