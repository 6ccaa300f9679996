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
    values, counts = np.unique(column, return_counts=True)
    cuts = np.arange(len(values) - 1)
    if len(values) > MAX_BINS:
        targets = np.arange(1, MAX_BINS) * len(column) / MAX_BINS
        cuts = np.unique(np.searchsorted(np.cumsum(counts), targets).clip(max=len(values) - 2))
    low, high = values[cuts], values[cuts + 1]
    middle = low / 2 + high / 2
    return np.where(middle < high, middle, low)  # neighbouring floats have no midpoint
