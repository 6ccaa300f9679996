"""Each feature is cut once into at most 256 ordered bins."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import ByteArray, FloatArray
from ipcwvar.jit import kernel

_BITS = 8
MAX_BINS = 2**_BITS


@dataclass(frozen=True)
class Binning:
    """Upper edges of all bins but the last, for each feature."""

    edges: tuple[FloatArray, ...]

    @classmethod
    def fit(cls, features: FloatArray) -> "Binning":
        return cls(tuple(_edges(column) for column in features.T))

    def apply(self, features: FloatArray) -> ByteArray:
        padded = np.full((len(self.edges), MAX_BINS), np.inf)
        for line, edges in zip(padded, self.edges, strict=True):
            line[: len(edges)] = edges
        return _count_edges_below(padded, np.ascontiguousarray(features, np.float64))


@kernel
def _count_edges_below(edges: FloatArray, features: FloatArray) -> ByteArray:
    """A binary search without branches, which would mispredict."""
    bins = np.empty(features.shape, np.uint8)
    for row in range(len(features)):
        for column in range(len(edges)):
            value, below = features[row, column], np.uint64(0)
            for power in range(_BITS - 1, -1, -1):
                step = np.uint64(1 << power)
                below += step * np.uint64(edges[column, below + step - np.uint64(1)] < value)
            bins[row, column] = below
    return bins


def _edges(column: FloatArray) -> FloatArray:
    """Midpoints between distinct values: all of them if they fit, else those at even quantiles."""
    ordered = np.sort(column)
    ends = np.flatnonzero(ordered[1:] != ordered[:-1])  # of each value but the largest
    if len(ends) >= MAX_BINS:
        targets = np.arange(1, MAX_BINS) * len(column) / MAX_BINS
        chosen = np.zeros(len(ends), bool)
        chosen[np.minimum(np.searchsorted(ends + 1, targets), len(ends) - 1)] = True
        ends = ends[chosen]
    low, high = ordered[ends], ordered[ends + 1]
    middle = low / 2 + high / 2
    return np.where(middle < high, middle, low)  # neighbouring floats have no midpoint
