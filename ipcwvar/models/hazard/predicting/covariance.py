"""The posterior covariance of the coefficients, as a root of the inverse information."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError
from ipcwvar.jit import kernel
from ipcwvar.models.hazard.fitting.cholesky import inverse_root


class Information(NamedTuple):
    """A symmetric matrix [[dense, crossᵀ], [cross, diag(diagonal)]].

    The diagonal block is that of the largest category's rare levels, which share no patient.
    """

    dense: FloatArray  # only its lower half is read
    cross: FloatArray
    diagonal: FloatArray


@dataclass(frozen=True)
class Covariance:
    """The matrix rootᵀ root, with ``conditional_sds`` squared added to its last diagonal entries.

    Those are the SDs of the largest category's effects, were all other coefficients known.
    """

    root: FloatArray  # (coefficients but those effects, coefficients)
    conditional_sds: FloatArray

    @classmethod
    def of(cls, information: Information, prior_precisions: FloatArray) -> "Covariance":
        """Return the inverse of the information plus the priors' precisions.

        The diagonal block is eliminated first, so its size adds to the time only in proportion.
        """
        n_dense = len(information.dense)
        conditional_sds = 1 / np.sqrt(information.diagonal + prior_precisions[n_dense:])
        if not len(conditional_sds):
            return cls(_inverse_root(information.dense, prior_precisions), conditional_sds)
        cross = information.cross * conditional_sds[:, None]
        root = _inverse_root(information.dense - cross.T @ cross, prior_precisions[:n_dense])
        level_columns = -(root @ cross.T) * conditional_sds
        return cls(np.hstack([root, level_columns]), conditional_sds)

    def times(self, vector: FloatArray) -> FloatArray:
        """Return the covariance matrix times a vector."""
        product = (self.root @ vector) @ self.root
        product[len(self.root) :] += self.conditional_sds**2 * vector[len(self.root) :]
        return np.asarray(product)

    def variances(self) -> FloatArray:
        """Return the variance of each coefficient."""
        variances = np.einsum("ij,ij->j", self.root, self.root)
        variances[len(self.root) :] += self.conditional_sds**2
        return np.asarray(variances)

    def along_axes(
        self, means: FloatArray, starts: IntArray, sizes: IntArray
    ) -> tuple[FloatArray, FloatArray]:
        """Return the coefficients' means and variances, with some groups of them rotated.

        Each group, given by its start and size, is turned to the axes along which it is
        uncorrelated.
        """
        added = np.append(np.zeros(len(self.root)), self.conditional_sds**2)
        rotated_means = means.copy()
        variances = self.variances()
        factors = np.ascontiguousarray(self.root.T)
        _rotate_groups(factors, added, starts, sizes, rotated_means, variances)
        return rotated_means, variances

    def loadings(self, gradients: FloatArray) -> FloatArray:
        """Return the errors of a few quantities, as loadings on independent standard normals."""
        on_levels = gradients[:, len(self.root) :] * self.conditional_sds
        return np.hstack([gradients @ self.root.T, on_levels])

    def variances_of(self, gradients: FloatArray, level_gradients: csr_array) -> FloatArray:
        """Return the variances of many quantities, whose gradients in the rare levels are apart."""
        loadings = gradients @ self.root[:, : gradients.shape[1]].T
        if not level_gradients.nnz:
            return np.asarray(np.einsum("ij,ij->i", loadings, loadings))
        loadings += level_gradients @ self.root[:, gradients.shape[1] :].T
        shared = np.einsum("ij,ij->i", loadings, loadings)
        return np.asarray(shared + self.conditional_variances_of(level_gradients))

    def conditional_variances_of(self, level_gradients: csr_array) -> FloatArray:
        """Return what `conditional_sds` add to the variances of quantities."""
        n_other_levels = level_gradients.shape[1] - len(self.conditional_sds)
        added = np.append(np.zeros(n_other_levels), self.conditional_sds**2)
        return np.asarray(level_gradients.power(2) @ added)


@kernel
def _rotate_groups(
    factors: FloatArray,
    added: FloatArray,
    starts: IntArray,
    sizes: IntArray,
    means: FloatArray,
    variances: FloatArray,
) -> None:
    """Overwrite each group's means and variances. NumPy would hold the GIL for such small work."""
    for group in range(len(starts)):
        members = slice(starts[group], starts[group] + sizes[group])
        covariance = factors[members] @ factors[members].T + np.diag(added[members])
        eigenvalues, axes = np.linalg.eigh(covariance)
        variances[members] = eigenvalues
        means[members] = means[members] @ axes


def _inverse_root(information: FloatArray, prior_precisions: FloatArray) -> FloatArray:
    # Rounding in single precision can leave collinear terms a hair short of positive definite.
    for jitter in (0, 1e-6, 1e-4, 1e-2):
        root = inverse_root(information, prior_precisions + jitter * np.abs(np.diag(information)))
        if root is not None:
            return root
    raise InputError("The smooth hazard cannot be fitted to these values. Check them for extremes.")
