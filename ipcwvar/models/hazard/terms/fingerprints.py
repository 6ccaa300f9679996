"""An order of columns that their values decide, so that their order in a table changes nothing."""

import zlib

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray


def fingerprint(column: FloatArray) -> int:
    """Return a checksum that ignores the column's unit, and which of two values is coded high."""
    is_missing = np.isnan(column)
    observed = column[~is_missing]
    pattern = np.full(len(column), -1, np.float32)
    if len(observed):
        low = observed.min()
        high = observed.max()
        if ((observed == low) | (observed == high)).all():
            pattern[~is_missing] = observed == observed[0]
        else:
            pattern[~is_missing] = (observed - low) / (high - low)
    return zlib.crc32(pattern.tobytes())


def fingerprint_order(matrix: FloatArray) -> IntArray:
    """Return the positions of the columns, sorted by their fingerprints."""
    return np.argsort([fingerprint(column) for column in matrix.T], kind="stable")
