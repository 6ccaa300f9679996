"""The weighted Gram matrix M diag(a) Mᵀ, for small whole numbers M of shape (trees, rows)."""

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.jit import kernel
from ipcwvar.progress import portion
from ipcwvar.threads import map_threads

PANEL = 400  # trees in a strip: a multiple of 4, so that no packed double straddles two strips
_VALUES_IN_MEMORY = 12_000_000  # of a floating-point copy of M
_ROWS_PACKED = 2000  # few enough that four sums of products usually fit in one double
_EXACT_BITS = 52  # of a whole number in a double


def upper_strips(matrix: IntArray, factors: FloatArray) -> list[FloatArray]:
    """Return the upper half of M diag(a) Mᵀ, for M = ``matrix`` and a = ``factors``.

    There is a strip for each `PANEL` trees, from their diagonal block to the last tree.
    """
    n_trees, n_rows = matrix.shape
    strips = [
        np.zeros((panel.stop - panel.start, n_trees - panel.start))
        for panel in blocks(n_trees, PANEL)
    ]
    distinct_factors, counts = np.unique(factors, return_counts=True)
    commonest_factor = distinct_factors[counts.argmax()]
    packing_pays = counts.max() >= PANEL
    is_packed = (factors == commonest_factor) & packing_pays

    packed_rows = np.flatnonzero(is_packed)
    for block in blocks(len(packed_rows), _ROWS_PACKED):
        rows = packed_rows[block]
        with portion(len(rows) / n_rows):
            _add_packed(strips, matrix.take(rows, axis=1), commonest_factor)

    scaled_rows = np.flatnonzero(~is_packed)
    for block in blocks(len(scaled_rows), _VALUES_IN_MEMORY // n_trees):
        rows = scaled_rows[block]
        with portion(len(rows) / n_rows):
            _add_scaled(strips, np.sqrt(factors[rows]) * matrix.take(rows, axis=1))
    return strips


def _add_scaled(strips: list[FloatArray], scaled: FloatArray) -> None:
    """Add ``scaled @ scaled.T`` to the strips."""

    def add_to_strip(strip: int) -> None:
        trees_onwards = scaled[strip * PANEL :]
        strips[strip] += trees_onwards[:PANEL] @ trees_onwards.T

    map_threads(add_to_strip, range(len(strips)))


def _add_packed(strips: list[FloatArray], matrix: IntArray, factor: float) -> None:
    """Add ``factor * matrix @ matrix.T`` to the strips. All who reach the horizon share a factor.

    The sums of products are whole numbers, none above the largest sum of squares. So several
    trees can share a double, each in its own bits, and one multiplication serves them all exactly.
    """
    largest_sum = int(np.einsum("br,br->b", matrix, matrix, dtype=np.int64).max())
    trees_per_double = _trees_per_double(largest_sum)
    packed = _pack(matrix, trees_per_double)

    def add_to_strip(strip: int) -> None:
        start = strip * PANEL
        packed_onwards = packed[start // trees_per_double :]
        products = matrix[start : start + PANEL].astype(np.float64) @ packed_onwards.T
        _add_unpacked(strips[strip], products, trees_per_double, factor)

    map_threads(add_to_strip, range(len(strips)))


def _trees_per_double(largest_sum: int) -> int:
    for n_trees in (4, 2):
        if n_trees * largest_sum.bit_length() <= _EXACT_BITS:
            return n_trees
    return 1


@kernel
def _pack(matrix: IntArray, trees_per_double: int) -> FloatArray:
    """Return ``matrix`` with each run of ``trees_per_double`` trees packed into a single line."""
    n_lines = -(-len(matrix) // trees_per_double)  # rounded up
    field_bits = _EXACT_BITS // trees_per_double
    packed = np.zeros((n_lines, matrix.shape[1]))
    for tree in range(len(matrix)):
        line = packed[tree // trees_per_double]
        place_value = 2.0 ** (tree % trees_per_double * field_bits)
        for row in range(len(line)):
            line[row] += place_value * matrix[tree, row]
    return packed


@kernel
def _add_unpacked(
    strip: FloatArray, products: FloatArray, trees_per_double: int, factor: float
) -> None:
    """Add ``factor`` times each field of the packed ``products`` to its place in ``strip``."""
    field_bits = _EXACT_BITS // trees_per_double
    field_mask = (1 << field_bits) - 1
    for line in range(len(strip)):
        for group in range(products.shape[1]):
            fields = np.int64(products[line, group])
            first_tree = group * trees_per_double
            stop_tree = min((group + 1) * trees_per_double, strip.shape[1])
            for tree in range(first_tree, stop_tree):
                strip[line, np.uint64(tree)] += factor * (fields & field_mask)
                fields >>= field_bits
