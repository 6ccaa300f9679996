"""The best Gini split of a node on one feature.

A drawn row is one 64-bit entry: its number of draws in the lowest 21 bits, its positive draws in
the next 21 and its row number above them. Adding entries therefore tallies both at once; what
piles up in the top bits is never read.
"""

import numpy as np

from ipcwvar.arrays import ByteArray, SeedArray
from ipcwvar.jit import inlined
from ipcwvar.trees.binning import MAX_BINS
from ipcwvar.trees.bits import WORD, lowest_set_bit, nonzero_mask

FIELD_BITS = np.uint64(21)
ROW_SHIFT = np.uint64(42)
MAX_DRAWS = 2**21 - 1
NO_SPLIT = -1.0
_ONE = np.uint64(1)


@inlined
def draws_of(tally: np.uint64) -> np.int64:
    return np.int64(tally & np.uint64(MAX_DRAWS))


@inlined
def positives_of(tally: np.uint64) -> np.int64:
    return draws_of(tally >> FIELD_BITS)


@inlined
def fill_histograms(
    histograms: SeedArray,
    bins: ByteArray,
    entries: SeedArray,
    span: tuple[int, int],
    first: int,
    second: int,
) -> None:
    """Tally two features in one pass, which hides the wait on repeated bins."""
    for position in range(np.uint64(span[0]), np.uint64(span[1])):
        entry = entries[position]
        row = entry >> ROW_SHIFT
        histograms[np.uint64(bins[row, np.uint64(first)])] += entry
        histograms[np.uint64(bins[row, np.uint64(second)]) + np.uint64(MAX_BINS)] += entry


@inlined
def best_cut(
    histograms: SeedArray, offset: int, total: np.uint64, min_leaf: int
) -> tuple[float, np.int64, np.uint64, np.bool_]:
    """Scan one histogram, and leave it empty.

    Returns the gain (NO_SPLIT if no cut is allowed), the last bin that goes left, the tally that
    goes left, and whether the feature varies in the node. The gain is proportional to the fall
    in Gini impurity.
    """
    draws, positives = draws_of(total), positives_of(total)
    best_gain, best_bins, best_left = NO_SPLIT, np.uint64(0), np.uint64(0)
    left = previous = np.uint64(0)
    left_draws = np.int64(0)
    for word in range(0, MAX_BINS, WORD):
        occupied = nonzero_mask(histograms, offset + word)
        while occupied:
            current = np.uint64(word) + lowest_set_bit(occupied)
            occupied &= occupied - _ONE
            left_draws = draws_of(left)
            right_draws = draws - left_draws
            contrast = float(positives_of(left) * draws - positives * left_draws)
            gain = contrast * contrast / float(left_draws * right_draws)
            better = (gain > best_gain) & (min(left_draws, right_draws) >= min_leaf)
            best_gain = gain if better else best_gain
            best_bins = previous + current if better else best_bins
            best_left = left if better else best_left
            slot = np.uint64(offset) + current
            left += histograms[slot]
            histograms[slot] = 0
            previous = current
    # Cut midway between the two occupied bins, as CART cuts midway between values.
    return best_gain, (np.int64(best_bins) - 1) // 2, best_left, left_draws > 0
