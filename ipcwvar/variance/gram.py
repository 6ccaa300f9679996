"""M diag(a) Mᵀ for a matrix M of small whole numbers, (trees, rows), as its upper half."""

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.jit import kernel
from ipcwvar.progress import portion
from ipcwvar.threads import map_threads

PANEL = 400  # a multiple of 4, so that no packed double straddles two panels
_BLOCK_VALUES = 12_000_000
_ROWS_PACKED = 2000  # few enough that four sums of products usually fit in one double
_EXACT_BITS = 52


def upper_strips(matrix: IntArray, factors: FloatArray) -> list[FloatArray]:
    """A strip for each `PANEL` trees, from their diagonal block to the last tree."""
    n_trees, n_rows = matrix.shape
    strips = [np.zeros((p.stop - p.start, n_trees - p.start)) for p in blocks(n_trees, PANEL)]
    values, counts = np.unique(factors, return_counts=True)
    usual_factor = values[counts.argmax()]
    is_usual = (factors == usual_factor) & (counts.max() >= PANEL)
    usual, others = np.flatnonzero(is_usual), np.flatnonzero(~is_usual)
    for run in blocks(len(usual), _ROWS_PACKED):
        with portion((run.stop - run.start) / n_rows):
            _add_packed(strips, matrix.take(usual[run], axis=1), usual_factor)
    for run in blocks(len(others), _BLOCK_VALUES // n_trees):
        with portion((run.stop - run.start) / n_rows):
            _add_scaled(strips, np.sqrt(factors[others[run]]) * matrix.take(others[run], axis=1))
    return strips


def _add_scaled(strips: list[FloatArray], part: FloatArray) -> None:
    def add(index: int) -> None:
        onwards = part[index * PANEL :]
        strips[index] += onwards[:PANEL] @ onwards.T

    map_threads(add, range(len(strips)))


def _add_packed(strips: list[FloatArray], part: IntArray, factor: float) -> None:
    """For rows that share a factor, as all who reach the horizon do.

    Their sums of products are whole numbers, none above the largest sum of squares. So several
    trees can share a double, each in its own bits, and one multiplication serves them all exactly.
    """
    needed = max(int(np.einsum("br,br->b", part, part, dtype=np.int64).max()).bit_length(), 1)
    together = next((count for count in (4, 2) if count * needed <= _EXACT_BITS), 1)
    packed = _pack(part, together)

    def add(index: int) -> None:
        start = index * PANEL
        products = part[start : start + PANEL].astype(np.float64) @ packed[start // together :].T
        _add_unpacked(strips[index], products, together, factor)

    map_threads(add, range(len(strips)))


@kernel
def _pack(part: IntArray, together: int) -> FloatArray:
    packed = np.zeros((-(-len(part) // together), part.shape[1]))
    for tree in range(len(part)):
        line, unit = packed[tree // together], 2.0 ** (tree % together * (_EXACT_BITS // together))
        for row in range(len(line)):
            line[row] += unit * part[tree, row]
    return packed


@kernel
def _add_unpacked(strip: FloatArray, products: FloatArray, together: int, factor: float) -> None:
    bits = _EXACT_BITS // together
    for line in range(len(strip)):
        for group in range(products.shape[1]):
            fields = np.int64(products[line, group])
            for tree in range(group * together, min((group + 1) * together, strip.shape[1])):
                strip[line, np.uint64(tree)] += factor * (fields & ((1 << bits) - 1))
                fields >>= bits
