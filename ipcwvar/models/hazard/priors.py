"""Gaussian priors whose variances are learned from the data.

The groups of one kind draw their variances from a distribution that is itself estimated, so that
among many useless covariates all are shrunk hard, while a few strong ones stay free. Each group
gets the variance that gives it the second moment that it has under that distribution, as in
expectation propagation (Minka, 2001). It therefore never reaches zero, which would claim certainty.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.jit import kernel
from ipcwvar.models.hazard.terms import PRIOR_SDS, Block

_STEP = 0.25
_LOG_SDS = np.arange(-4, 4 + _STEP, _STEP)  # about the typical SD
_BASE = (1 + (_LOG_SDS / 0.7) ** 2 / 6) ** -3.5  # a t distribution on 6 degrees of freedom
_BASE_GROUPS = 4  # how many groups the base distribution counts for
_MIXTURE_STEPS, _DAMPING = 15, 0.3
_IDLE_FACTOR = 0.5  # on the typical SD of terms in a covariate that shows no effect
_LEAST_REMAINDER_SD = 0.1
_KINDS = 2 * len(PRIOR_SDS)  # each for active and for idle covariates


@dataclass(frozen=True)
class Priors:
    """One value for each group of terms."""

    sizes: IntArray
    kinds: IntArray
    typical: FloatArray  # variances, like the next two
    least: FloatArray
    variances: FloatArray

    @classmethod
    def of(cls, blocks: Iterable[Block], active: BoolArray) -> "Priors":
        sizes, kinds, typical, least = [], [], [], []
        for block in blocks:
            all_active = np.atleast_1d(active[block.features].all(axis=1))
            for is_active in all_active | (block.kind in ("slope", "triple")):
                sizes.append(block.values.shape[2])
                kinds.append(2 * list(PRIOR_SDS).index(block.kind) + is_active)
                typical.append((PRIOR_SDS[block.kind] * (1 if is_active else _IDLE_FACTOR)) ** 2)
                least.append(_LEAST_REMAINDER_SD**2 if block.kind == "remainder" else 0)
        return cls(
            np.array(sizes, int),
            np.array(kinds, int),
            np.array(typical),
            np.array(least),
            np.array(typical),
        )

    @property
    def precisions(self) -> FloatArray:
        """One for each coefficient."""
        return np.repeat(1 / self.variances, self.sizes)

    def updated(self, coefficients: FloatArray, root: FloatArray) -> "Priors":
        """From the posterior under these priors, whose covariance is ``root.T @ root``."""
        if not len(self.sizes):
            return self
        grid = self.typical[:, None] * np.exp(2 * _LOG_SDS)
        likelihood, moments = _under_each(grid, self.sizes, *self._along_axes(coefficients, root))
        base = _BASE * (_BASE_GROUPS / _BASE.sum())
        matched = _matched(grid, moments, _chances(likelihood, self.kinds, base))
        damped = matched ** (1 - _DAMPING) * self.variances**_DAMPING
        return replace(self, variances=np.maximum(damped, self.least))

    def _along_axes(
        self, coefficients: FloatArray, root: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """What the data and the other groups' priors say about each group, along its own axes.

        Returns the information and the score, one value for each coefficient.
        """
        spreads, means = np.einsum("ij,ij->j", root, root), coefficients.copy()
        starts = np.cumsum(self.sizes) - self.sizes
        for size in set(self.sizes.tolist()) - {1}:
            columns = starts[self.sizes == size, None] + np.arange(size)
            factors = root.T[columns]
            spreads[columns], axes = np.linalg.eigh(factors @ factors.transpose(0, 2, 1))
            means[columns] = (coefficients[columns][:, None] @ axes)[:, 0]
        return (1 / spreads - self.precisions).clip(min=1e-9), means / spreads


@kernel
def _under_each(
    grid: FloatArray, sizes: IntArray, information: FloatArray, score: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each group's relative evidence and second moment, under each variance of its grid."""
    evidence, moments, start = np.zeros(grid.shape), np.zeros(grid.shape), 0
    for group in range(len(grid)):
        best = -np.inf
        for at in range(grid.shape[1]):
            for axis in range(start, start + sizes[group]):
                shrinkage = 1 / (1 + grid[group, at] * information[axis])
                posterior = grid[group, at] * shrinkage
                evidence[group, at] += (score[axis] ** 2 * posterior + np.log(shrinkage)) / 2
                moments[group, at] += (score[axis] * posterior) ** 2 + posterior
            best = max(best, evidence[group, at])
        for at in range(grid.shape[1]):
            evidence[group, at] = np.exp(evidence[group, at] - best)
        start += sizes[group]
    return evidence, moments


@kernel
def _chances(likelihood: FloatArray, kinds: IntArray, base: FloatArray) -> FloatArray:
    """Of each group's variances, with the distribution of each kind estimated by EM."""
    chances = np.zeros(likelihood.shape)
    for _ in range(_MIXTURE_STEPS):
        counts = np.zeros((_KINDS, len(base)))
        for group in range(len(kinds)):
            for at in range(len(base)):
                counts[kinds[group], at] += chances[group, at]
        for group in range(len(kinds)):
            total = 0.0
            for at in range(len(base)):
                chances[group, at] = likelihood[group, at] * (counts[kinds[group], at] + base[at])
                total += chances[group, at]
            for at in range(len(base)):
                chances[group, at] /= total
    return chances


@kernel
def _matched(grid: FloatArray, moments: FloatArray, chances: FloatArray) -> FloatArray:
    """The variance under which each group has its expected second moment."""
    matched = np.empty(len(grid))
    for group in range(len(grid)):
        target, below = 0.0, 0
        for at in range(grid.shape[1]):
            target += chances[group, at] * moments[group, at]
        while below < grid.shape[1] - 2 and moments[group, below + 1] < target:
            below += 1
        low, high = moments[group, below], moments[group, below + 1]
        between = np.log(target / low) / max(np.log(high / low), 1e-12)
        matched[group] = grid[group, below] * np.exp(2 * _STEP * min(max(between, 0.0), 1.0))
    return matched
