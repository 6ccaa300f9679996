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
        columns = np.array(features.T, np.float64, order="C")
        columns.sort(axis=1)
        return cls(tuple(_bin_edges(column) for column in columns))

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


@kernel
def _bin_edges(ordered: FloatArray) -> FloatArray:
    """Return midpoints between distinct sorted values: all if they fit, else at even quantiles."""
    has_too_many_gaps = np.count_nonzero(ordered[1:] != ordered[:-1]) >= MAX_BINS
    edges = np.empty(MAX_BINS)
    n_edges = 0
    next_quantile = 1
    for n_below in range(1, len(ordered)):
        below = ordered[n_below - 1]
        above = ordered[n_below]
        if below == above:
            continue
        # A quantile takes the first gap from its rank on, or else the last gap of all.
        is_last_gap = above == ordered[-1]
        is_chosen = not has_too_many_gaps
        while next_quantile < MAX_BINS and (
            is_last_gap or next_quantile * len(ordered) <= n_below * MAX_BINS
        ):
            is_chosen = True
            next_quantile += 1
        if is_chosen:
            midpoint = below / 2 + above / 2  # halved first, since their sum could overflow
            # Neighbouring floats have no midpoint.
            edges[n_edges] = midpoint if midpoint < above else below
            n_edges += 1
    return edges[:n_edges].copy()
