"""Each feature is cut once into at most 256 ordered bins."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import ByteArray, FloatArray
from ipcwvar.jit import kernel

_BITS_PER_BIN = 8
MAX_BINS = 2**_BITS_PER_BIN


@dataclass(frozen=True)
class Binning:
    """The cut points that turn each feature's values into bin numbers."""

    edges: tuple[FloatArray, ...]  # for each feature, the upper edges of all bins but the last

    @classmethod
    def fit(cls, features: FloatArray) -> "Binning":
        """Return the binning of ``features``, shape (patients, features)."""
        return cls(tuple(_bin_edges(column) for column in features.T))

    def apply(self, features: FloatArray) -> ByteArray:
        """Return the bin of every value, shape (patients, features)."""
        padded_edges = np.full((len(self.edges), MAX_BINS), np.inf)
        for feature, edges in enumerate(self.edges):
            padded_edges[feature, : len(edges)] = edges
        return _count_edges_below(padded_edges, np.ascontiguousarray(features, np.float64))


@kernel
def _count_edges_below(edges: FloatArray, features: FloatArray) -> ByteArray:
    """Return each value's bin, by a binary search without branches, which would mispredict."""
    bins = np.empty(features.shape, np.uint8)
    for row in range(len(features)):
        for feature in range(len(edges)):
            value = features[row, feature]
            n_below = np.uint64(0)
            for power in range(_BITS_PER_BIN - 1, -1, -1):
                step = np.uint64(1 << power)
                edge = edges[feature, n_below + step - np.uint64(1)]
                n_below += step * np.uint64(edge < value)
            bins[row, feature] = n_below
    return bins


def _bin_edges(column: FloatArray) -> FloatArray:
    """Return midpoints between distinct values: all if they fit, else those at even quantiles."""
    ordered = np.sort(column)
    gaps = np.flatnonzero(ordered[1:] != ordered[:-1])  # positions after which the value rises
    if len(gaps) >= MAX_BINS:
        quantile_ranks = np.arange(1, MAX_BINS) * len(column) / MAX_BINS
        next_gaps = np.minimum(np.searchsorted(gaps + 1, quantile_ranks), len(gaps) - 1)
        is_chosen = np.zeros(len(gaps), bool)
        is_chosen[next_gaps] = True
        gaps = gaps[is_chosen]
    below = ordered[gaps]
    above = ordered[gaps + 1]
    midpoints = below / 2 + above / 2  # halved first, since their sum could overflow
    return np.where(midpoints < above, midpoints, below)  # neighbouring floats have no midpoint
