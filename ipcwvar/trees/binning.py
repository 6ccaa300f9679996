"""Each feature is cut once into at most 256 ordered bins."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import ByteArray, FloatArray

MAX_BINS = 256


@dataclass(frozen=True)
class Binning:
    """Upper edges of all bins but the last, for each feature."""

    edges: tuple[FloatArray, ...]

    @classmethod
    def fit(cls, features: FloatArray) -> "Binning":
        return cls(tuple(_edges(column) for column in features.T))

    def apply(self, features: FloatArray) -> ByteArray:
        bins = np.empty(features.shape, np.uint8)
        for column, edges in enumerate(self.edges):
            bins[:, column] = np.searchsorted(edges, features[:, column])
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
