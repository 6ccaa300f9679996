"""The best Gini split of a node on one feature.

A drawn row is one 64-bit entry: its number of draws in the lowest 21 bits, its positive draws in
the next 21 and its row number above them. Adding entries therefore tallies both at once; what
piles up in the top bits is never read.
"""

import numpy as np

from ipcwvar.arrays import ByteArray, IntArray, SeedArray
from ipcwvar.jit import inlined
from ipcwvar.trees.binning import MAX_BINS
from ipcwvar.trees.bits import WORD, lowest_set_bit, nonzero_mask

FIELD_BITS = np.uint64(21)
ROW_SHIFT = np.uint64(42)
MAX_DRAWS = 2**21 - 1
NO_SPLIT = -1.0
FEATURES_A_PASS = 4
_ONE = np.uint64(1)
_JUST_UNDER_ONE = 1 - 1e-12


@inlined
def draws_of(tally: np.uint64) -> np.int64:
    return np.int64(tally & np.uint64(MAX_DRAWS))


@inlined
def positives_of(tally: np.uint64) -> np.int64:
    return draws_of(tally >> FIELD_BITS)


@inlined
def fill_histograms(
    histograms: SeedArray,
    columns: ByteArray,
    entries: SeedArray,
    span: tuple[int, int],
    features: IntArray,
    count: int,
) -> None:
    """Tally ``count`` features in one pass, which hides the wait on repeated bins."""
    last = count - 1
    a, b = np.uint64(features[0]), np.uint64(features[min(1, last)])
    c, d = np.uint64(features[min(2, last)]), np.uint64(features[last])
    for position in range(np.uint64(span[0]), np.uint64(span[1])):
        entry = entries[position]
        row = entry >> ROW_SHIFT
        histograms[np.uint64(columns[a, row])] += entry
        if count > 1:
            histograms[np.uint64(columns[b, row]) + np.uint64(MAX_BINS)] += entry
        if count > 2:
            histograms[np.uint64(columns[c, row]) + np.uint64(2 * MAX_BINS)] += entry
        if count > 3:
            histograms[np.uint64(columns[d, row]) + np.uint64(3 * MAX_BINS)] += entry


@inlined
def best_cut(
    histograms: SeedArray, offset: int, n_bins: int, total: np.uint64, min_leaf: int, to_beat: float
) -> tuple[float, np.int64, np.uint64, np.bool_]:
    """Scan one histogram, and leave it empty.

    Returns the gain (``to_beat`` if no cut beats that), the last bin that goes left, the tally that
    goes left, and whether the feature varies in the node. The gain is proportional to the fall
    in Gini impurity.
    """
    draws, positives = draws_of(total), positives_of(total)
    best_gain, best_bins, best_left = to_beat, np.uint64(0), np.uint64(0)
    left = previous = np.uint64(0)
    left_draws = np.int64(0)
    bar = to_beat * _JUST_UNDER_ONE
    for word in range(0, n_bins, WORD):
        occupied = nonzero_mask(histograms, offset + word)
        while occupied:
            current = np.uint64(word) + lowest_set_bit(occupied)
            occupied &= occupied - _ONE
            left_draws = draws_of(left)
            right_draws = draws - left_draws
            contrast = float(positives_of(left) * draws - positives * left_draws)
            square, sizes = contrast * contrast, float(left_draws * right_draws)
            # Few cuts come near the best, and a product rules out the rest without a division.
            if square >= bar * sizes and min(left_draws, right_draws) >= min_leaf:
                gain = square / sizes
                if gain > best_gain:
                    best_gain, best_bins, best_left = gain, previous + current, left
                    bar = gain * _JUST_UNDER_ONE
            slot = np.uint64(offset) + current
            left += histograms[slot]
            histograms[slot] = 0
            previous = current
    # Cut midway between the two occupied bins, as CART cuts midway between values.
    return best_gain, (np.int64(best_bins) - 1) // 2, best_left, left_draws > 0


@inlined
def only_cut(
    columns: ByteArray,
    feature: int,
    entries: SeedArray,
    span: tuple[int, int],
    total: np.uint64,
    min_leaf: int,
) -> tuple[float, np.int64, np.uint64, np.bool_]:
    """As `best_cut`, for a feature with two bins. A histogram would wait on each repeated bin."""
    left = total
    for position in range(np.uint64(span[0]), np.uint64(span[1])):
        entry = entries[position]
        left -= entry * np.uint64(columns[np.uint64(feature), entry >> ROW_SHIFT])
    draws, left_draws = draws_of(total), draws_of(left)
    right_draws, gain = draws - left_draws, NO_SPLIT
    fewest = min(left_draws, right_draws)
    if fewest >= min_leaf:
        contrast = float(positives_of(left) * draws - positives_of(total) * left_draws)
        gain = contrast * contrast / float(left_draws * right_draws)
    return gain, np.int64(0), left, fewest > 0
