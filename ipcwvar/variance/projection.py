"""Σᵢ aᵢ (Σ_b M_bi T̃_b)², the costly sum behind both jackknives, by the cheapest of three routes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.jit import kernel
from ipcwvar.progress import advance, portion
from ipcwvar.threads import map_threads
from ipcwvar.variance.ensemble import Votes

_FEW_PATIENTS = 4
_PANEL = 400
_BLOCK_VALUES = 12_000_000
_MOST_TREES_FOR_GRAM = 12_000  # its upper half then takes 600 MB


def squared_projections(matrix: IntArray, factors: FloatArray, votes: Votes) -> FloatArray:
    """For M = ``matrix`` (trees, rows) and a = ``factors`` (rows,); one value a patient."""
    (n_trees, n_rows), n_patients = matrix.shape, votes.n_patients
    if n_patients <= _FEW_PATIENTS:
        return votes.map_centred(lambda centred: project(matrix, centred) ** 2 @ factors)
    gram_is_cheaper = n_trees * (n_rows + n_patients) < 2 * n_rows * n_patients
    if gram_is_cheaper and n_trees <= _MOST_TREES_FOR_GRAM:
        return _through_gram(matrix, factors, votes)
    return votes.map_centred(lambda centred: _directly(matrix, factors, centred))


@kernel
def project(matrix: IntArray, centred: FloatArray) -> FloatArray:
    """T̃ᵀM, shape (patients, rows), without a floating-point copy of M."""
    sums = np.zeros((centred.shape[1], matrix.shape[1]))
    for tree in range(len(matrix)):
        line = matrix[tree]
        for patient in range(len(sums)):
            vote, total = centred[tree, patient], sums[patient]
            for row in range(len(line)):
                total[row] += line[row] * vote
    return sums


def _directly(matrix: IntArray, factors: FloatArray, centred: FloatArray) -> FloatArray:
    total = np.zeros(centred.shape[1])
    for rows in blocks(len(factors), _PANEL):
        total += factors[rows] @ (matrix[:, rows].astype(np.float64).T @ centred) ** 2
        advance()
    return total


def _row_batches(matrix: IntArray, factors: FloatArray) -> list[tuple[IntArray, bool]]:
    """The rows in batches, each with whether single precision, at twice the speed, is exact for it.

    Most rows share one factor. Their products are whole numbers, exact while sums stay below 2²⁴.
    """
    size = _BLOCK_VALUES // len(matrix)
    exact_size = min(2 * size, 2**24 // max(int(matrix.max()), 1) ** 2)
    values, counts = np.unique(factors, return_counts=True)
    usual = (factors == values[counts.argmax()]) & (min(exact_size, counts.max()) >= _PANEL)
    kinds = (np.flatnonzero(usual), exact_size, True), (np.flatnonzero(~usual), size, False)
    return [
        (rows[run], exactly) for rows, most, exactly in kinds for run in blocks(len(rows), most)
    ]


def _through_gram(matrix: IntArray, factors: FloatArray, votes: Votes) -> FloatArray:
    """T̃ᵀ(M diag(a) Mᵀ)T̃, from the upper half of that trees × trees matrix."""
    n_trees, n_rows = matrix.shape
    panels = blocks(n_trees, _PANEL)
    upper = [np.zeros((panel.stop - panel.start, n_trees - panel.start)) for panel in panels]

    def add_products(part: NDArray[Any], factor: float) -> None:
        def add_panel(index: int) -> None:
            product = part[panels[index]] @ part[panels[index].start :].T
            upper[index] += np.multiply(product, factor, dtype=float)

        map_threads(add_panel, range(len(panels)))

    for rows, exactly in _row_batches(matrix, factors):
        with portion(len(rows) / (n_rows + votes.n_patients)):
            if exactly:
                add_products(matrix.take(rows, axis=1).astype(np.float32), factors[rows[0]])
            else:
                add_products(matrix.take(rows, axis=1) * np.sqrt(factors[rows]), 1)
    for strip in upper:
        strip[:, len(strip) :] *= 2  # stands for its mirror image too

    def quadratic_form(centred: FloatArray) -> FloatArray:
        total = np.zeros(centred.shape[1])
        for panel, strip in zip(panels, upper, strict=True):
            total += np.einsum("bp,bp->p", centred[panel], strip @ centred[panel.start :])
            advance()
        return total.clip(min=0)

    with portion(votes.n_patients / (n_rows + votes.n_patients)):
        return votes.map_centred(quadratic_form)
