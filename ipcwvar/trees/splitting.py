"""The best Gini split of a node on one feature.

A drawn row is one 64-bit entry: its number of draws in the lowest 21 bits, its positive draws in
the next 21 and its row number above them. A sum of entries, called a tally, therefore counts both
kinds of draw at once; what piles up in the top bits is never read.
"""

import numpy as np

from ipcwvar.arrays import ByteArray, IntArray, SeedArray
from ipcwvar.jit import inlined
from ipcwvar.trees.binning import MAX_BINS
from ipcwvar.trees.bits import WORD, lowest_set_bit, nonzero_mask

FIELD_BITS = np.uint64(21)
ROW_SHIFT = np.uint64(42)
MAX_DRAWS = 2**21 - 1
NO_SPLIT = -1.0  # a gain below that of any cut
FEATURES_PER_PASS = 4  # `fill_histograms` is written out for so many
_ONE = np.uint64(1)
_JUST_UNDER_ONE = 1 - 1e-12  # so that rounding never rules out a cut that is better


@inlined
def draws_of(tally: np.uint64) -> np.int64:
    """Return the number of draws in a tally."""
    return np.int64(tally & np.uint64(MAX_DRAWS))


@inlined
def positives_of(tally: np.uint64) -> np.int64:
    """Return the number of draws with a positive label in a tally."""
    return draws_of(tally >> FIELD_BITS)


@inlined
def fill_histograms(
    histograms: SeedArray,
    columns: ByteArray,
    entries: SeedArray,
    span: tuple[int, int],
    features: IntArray,
    n_features: int,
) -> None:
    """Tally the entries in ``span`` by bin, for the first ``n_features`` of ``features``.

    The histograms lie end to end. One pass fills them all, which hides the wait on repeated bins.
    """
    last = n_features - 1
    first_feature = np.uint64(features[0])
    second_feature = np.uint64(features[min(1, last)])
    third_feature = np.uint64(features[min(2, last)])
    fourth_feature = np.uint64(features[last])
    for position in range(np.uint64(span[0]), np.uint64(span[1])):
        entry = entries[position]
        row = entry >> ROW_SHIFT
        histograms[np.uint64(columns[first_feature, row])] += entry
        if n_features > 1:
            histograms[np.uint64(columns[second_feature, row]) + np.uint64(MAX_BINS)] += entry
        if n_features > 2:
            histograms[np.uint64(columns[third_feature, row]) + np.uint64(2 * MAX_BINS)] += entry
        if n_features > 3:
            histograms[np.uint64(columns[fourth_feature, row]) + np.uint64(3 * MAX_BINS)] += entry


@inlined
def best_cut(
    histograms: SeedArray, offset: int, n_bins: int, total: np.uint64, min_leaf: int, to_beat: float
) -> tuple[float, np.int64, np.uint64, np.bool_]:
    """Return the best cut in the histogram at ``offset``, and leave that histogram empty.

    A cut is its gain (``to_beat`` if no cut beats that), the last bin that goes left, the tally
    that goes left, and whether the feature varies in the node. The gain is proportional to the
    fall in Gini impurity.
    """
    draws = draws_of(total)
    positives = positives_of(total)
    best_gain = to_beat
    best_bin_sum = np.uint64(0)  # of the occupied bins on either side of the cut
    best_left_tally = np.uint64(0)
    promising_gain = to_beat * _JUST_UNDER_ONE
    previous_bin = np.uint64(0)
    left_tally = np.uint64(0)
    left_draws = np.int64(0)
    for first_bin in range(0, n_bins, WORD):
        occupied = nonzero_mask(histograms, offset + first_bin)
        while occupied:
            current_bin = np.uint64(first_bin) + lowest_set_bit(occupied)
            occupied &= occupied - _ONE  # clears that bit
            # Try the cut just below the current bin.
            left_draws = draws_of(left_tally)
            right_draws = draws - left_draws
            contrast = float(positives_of(left_tally) * draws - positives * left_draws)
            squared_contrast = contrast * contrast
            size_product = float(left_draws * right_draws)
            # Few cuts come near the best, and a product rules out the rest without a division.
            if (
                squared_contrast >= promising_gain * size_product
                and min(left_draws, right_draws) >= min_leaf
            ):
                gain = squared_contrast / size_product
                if gain > best_gain:
                    best_gain = gain
                    best_bin_sum = previous_bin + current_bin
                    best_left_tally = left_tally
                    promising_gain = gain * _JUST_UNDER_ONE
            slot = np.uint64(offset) + current_bin
            left_tally += histograms[slot]
            histograms[slot] = 0
            previous_bin = current_bin
    # Cut midway between the two occupied bins, as CART cuts midway between values.
    threshold = (np.int64(best_bin_sum) - 1) // 2
    varies = left_draws > 0
    return best_gain, threshold, best_left_tally, varies


@inlined
def binary_cut(
    columns: ByteArray,
    feature: int,
    entries: SeedArray,
    span: tuple[int, int],
    total: np.uint64,
    min_leaf: int,
) -> tuple[float, np.int64, np.uint64, np.bool_]:
    """Return the only cut of a feature with two bins, in the form that `best_cut` returns.

    It needs no histogram, which would wait on each repeated bin.
    """
    left_tally = total
    for position in range(np.uint64(span[0]), np.uint64(span[1])):
        entry = entries[position]
        goes_right = np.uint64(columns[np.uint64(feature), entry >> ROW_SHIFT])
        left_tally -= entry * goes_right
    draws = draws_of(total)
    left_draws = draws_of(left_tally)
    right_draws = draws - left_draws
    fewest_draws = min(left_draws, right_draws)
    gain = NO_SPLIT
    if fewest_draws >= min_leaf:
        contrast = float(positives_of(left_tally) * draws - positives_of(total) * left_draws)
        gain = contrast * contrast / float(left_draws * right_draws)
    threshold = np.int64(0)
    varies = fewest_draws > 0
    return gain, threshold, left_tally, varies
