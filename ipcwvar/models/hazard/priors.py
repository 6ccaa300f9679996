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
from ipcwvar.models.hazard.terms import PRIOR_SDS, Block

_STEP = 0.25
_LOG_SDS = np.arange(-4, 4 + _STEP, _STEP)  # about the typical SD
_BASE = (1 + (_LOG_SDS / 0.7) ** 2 / 6) ** -3.5  # a t distribution on 6 degrees of freedom
_BASE_GROUPS = 4  # how many groups the base distribution counts for
_MIXTURE_STEPS, _DAMPING = 15, 0.3
_IDLE_FACTOR = 0.5  # on the typical SD of terms in a covariate that shows no effect
_LEAST_REMAINDER_SD = 0.1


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
        evidence, moments = self._under_each(grid, coefficients, root)
        likelihood = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        same_kind = (self.kinds == np.arange(self.kinds.max() + 1)[:, None]).astype(np.float64)
        base = _BASE * (_BASE_GROUPS / _BASE.sum())
        mixture = np.tile(base, (len(same_kind), 1))
        for _ in range(_MIXTURE_STEPS):
            chances = likelihood * mixture[self.kinds]
            chances /= chances.sum(axis=1, keepdims=True)
            mixture = same_kind @ chances + base
        target, groups = np.sum(chances * moments, axis=1), np.arange(len(grid))
        below = (np.sum(moments < target[:, None], axis=1) - 1).clip(0, len(_LOG_SDS) - 2)
        low, high = moments[groups, below], moments[groups, below + 1]
        between = (np.log(target / low) / np.log(high / low).clip(min=1e-12)).clip(0, 1)
        matched = grid[groups, below] * np.exp(2 * _STEP * between)
        damped = matched ** (1 - _DAMPING) * self.variances**_DAMPING
        return replace(self, variances=np.maximum(damped, self.least))

    def _under_each(
        self, grid: FloatArray, coefficients: FloatArray, root: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """Each group's log evidence and second moment, were its variance each value of its grid."""
        evidence, moments = np.empty((2, *grid.shape))
        starts = np.cumsum(self.sizes) - self.sizes
        for size in np.unique(self.sizes):
            groups = np.flatnonzero(self.sizes == size)
            columns = starts[groups, None] + np.arange(size)
            factors = root.T[columns]
            covariances = factors @ factors.transpose(0, 2, 1)
            spreads, axes = covariances[:, 0], np.ones_like(covariances)
            if size > 1:
                spreads, axes = np.linalg.eigh(covariances)
            # What the data and the other groups' priors say, along each axis.
            information = (1 / spreads - 1 / self.variances[groups, None]).clip(min=1e-9)[:, None]
            score = (np.einsum("gij,gi->gj", axes, coefficients[columns]) / spreads)[:, None]
            prior = grid[groups, :, None]
            posterior = prior / (1 + prior * information)
            evidence[groups] = np.sum(score**2 * posterior + np.log(posterior / prior), axis=2) / 2
            moments[groups] = np.sum((score * posterior) ** 2 + posterior, axis=2)
        return evidence, moments
