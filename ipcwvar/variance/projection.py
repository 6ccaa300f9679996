"""The costly sum behind the infinitesimal jackknife and the jackknife-after-bootstrap.

It is Σᵢ aᵢ (Σ_b M_bi T̃_b)², over rows i and trees b, where T̃ are one patient's centred votes.
"""

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.jit import kernel
from ipcwvar.progress import advance, portion
from ipcwvar.threads import map_threads
from ipcwvar.variance.ensemble import Votes
from ipcwvar.variance.gram import PANEL, upper_strips

_FEW_PATIENTS = 4
_MOST_TREES_FOR_GRAM = 12_000  # its upper half then takes 600 MB


def squared_projections(matrix: IntArray, factors: FloatArray, votes: Votes) -> FloatArray:
    """Return Σᵢ aᵢ (Σ_b M_bi T̃_b)² for each patient, by the cheapest of three routes.

    M is ``matrix``, shape (trees, rows), and a is ``factors``, shape (rows,).
    """
    n_trees, n_rows = matrix.shape
    n_patients = votes.n_patients
    if n_patients <= _FEW_PATIENTS:
        return votes.map_centred(lambda centred: project(matrix, centred) ** 2 @ factors)
    gram_is_cheaper = n_trees * (n_rows + n_patients) < 2 * n_rows * n_patients
    if gram_is_cheaper and n_trees <= _MOST_TREES_FOR_GRAM:
        return _through_gram(matrix, factors, votes)
    return votes.map_centred(lambda centred: _directly(matrix, factors, centred))


@kernel
def project(matrix: IntArray, centred: FloatArray) -> FloatArray:
    """Return ``centred.T @ matrix``, shape (patients, rows), without a floating-point copy."""
    sums = np.zeros((centred.shape[1], matrix.shape[1]))
    for tree in range(len(matrix)):
        line = matrix[tree]
        for patient in range(len(sums)):
            vote = centred[tree, patient]
            patient_sums = sums[patient]
            for row in range(len(line)):
                patient_sums[row] += line[row] * vote
    return sums


def _directly(matrix: IntArray, factors: FloatArray, centred: FloatArray) -> FloatArray:
    """Return the squared projections by multiplying out T̃ᵀM, a block of rows at a time."""

    def sum_over(rows: slice) -> FloatArray:
        return factors[rows] @ (matrix[:, rows].astype(np.float64).T @ centred) ** 2

    with portion(0):
        return np.asarray(np.sum(map_threads(sum_over, blocks(len(factors), PANEL)), axis=0))


def _through_gram(matrix: IntArray, factors: FloatArray, votes: Votes) -> FloatArray:
    """Return the squared projections as T̃ᵀ(M diag(a) Mᵀ)T̃, from the upper half of that matrix."""
    n_trees, n_rows = matrix.shape
    panels = blocks(n_trees, PANEL)
    with portion(n_rows / (n_rows + votes.n_patients)):
        strips = upper_strips(matrix, factors)
    for strip in strips:
        strip[:, len(strip) :] *= 2  # what is off the diagonal stands for its mirror image too

    def quadratic_form(centred: FloatArray) -> FloatArray:
        total = np.zeros(centred.shape[1])
        for panel, strip in zip(panels, strips, strict=True):
            total += np.einsum("bp,bp->p", centred[panel], strip @ centred[panel.start :])
            advance()
        return total.clip(min=0)

    with portion(votes.n_patients / (n_rows + votes.n_patients)):
        return votes.map_centred(quadratic_form)
