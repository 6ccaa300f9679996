"""Normal priors whose variances are learned from the data.

The groups of one kind draw their variances from a distribution that is itself estimated, so that
among many useless covariates all are shrunk hard, while a few strong ones stay free. Each group
gets the variance that gives it the second moment that it has under that distribution, as in
expectation propagation (Minka, 2001). It therefore never reaches zero, which would claim certainty.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.jit import kernel
from ipcwvar.models.hazard import constants
from ipcwvar.models.hazard.predicting.covariance import Covariance
from ipcwvar.models.hazard.terms.terms import Block

_GRID_STEP = 0.25
_LOG_SD_GRID = np.arange(-4, 4 + _GRID_STEP, _GRID_STEP)  # about the typical SD
_CENTRE_GRID = np.arange(-3, 1 + _GRID_STEP, _GRID_STEP)
_T_DEGREES_OF_FREEDOM = 6
_EM_STEPS = 15
_DAMPING = 0.3
_LARGEST_ROTATED_GROUP = 80  # the many levels of a larger one are nearly uncorrelated

_ONE_FOR_EACH_COVARIATE = ("slope", "level", "ordered level")
_MAIN_EFFECTS = (*_ONE_FOR_EACH_COVARIATE, "bend", "tail")
_NEVER_IDLE = (*_ONE_FOR_EACH_COVARIATE, "triple")


class Group(NamedTuple):
    """Neighbouring coefficients that share a prior variance."""

    kind: str
    size: int
    is_active: bool = True  # all of its features show an effect


def groups_of(blocks: Iterable[Block], is_active: BoolArray) -> Iterator[Group]:
    """Yield the groups of these blocks. ``is_active`` has a value for each feature."""
    for block in blocks:
        all_are_active = is_active[block.features].all(axis=1) | (block.kind in _NEVER_IDLE)
        for group_is_active in np.asarray(all_are_active).tolist():
            yield Group(block.kind, block.columns.shape[2], group_is_active)


@dataclass(frozen=True)
class Priors:
    """The priors of all coefficients but the baseline's. Each field has a value for each group."""

    sizes: IntArray
    families: IntArray  # groups of one family draw their variances from one distribution
    typical_variances: FloatArray
    least_variances: FloatArray
    variances: FloatArray

    @classmethod
    def of(cls, groups: list[Group]) -> "Priors":
        """Return the priors before the data speak."""
        n_covariates = sum(group.kind in _ONE_FOR_EACH_COVARIATE for group in groups)
        width_factor = min(np.sqrt(constants.USUAL_COVARIATES / max(n_covariates, 1)), 1)
        kinds = list(constants.PRIOR_SDS)
        families = []
        typical_sds = []
        least_sds = []
        for group in groups:
            families.append(2 * kinds.index(group.kind) + group.is_active)
            typical_sd = constants.PRIOR_SDS[group.kind]
            if group.kind in _MAIN_EFFECTS:
                typical_sd *= width_factor
            if not group.is_active:
                typical_sd *= constants.IDLE_FACTOR
            typical_sds.append(typical_sd)
            least_sds.append(constants.LEAST_REMAINDER_SD if group.kind == "remainder" else 0)
        return cls(
            sizes=np.array([group.size for group in groups], np.int64),
            families=np.array(families, np.int64),
            typical_variances=np.square(typical_sds, dtype=np.float64),
            least_variances=np.square(least_sds, dtype=np.float64),
            variances=np.square(typical_sds, dtype=np.float64),
        )

    @property
    def precisions(self) -> FloatArray:
        """The prior precision of each coefficient."""
        return np.repeat(1 / self.variances, self.sizes)

    def updated(self, coefficients: FloatArray, covariance: Covariance) -> "Priors":
        """Return the priors learned anew, from the posterior under these."""
        if not len(self.sizes):
            return self
        grid = self.typical_variances[:, None] * np.exp(2 * _LOG_SD_GRID)
        information, score = self._evidence_along_axes(coefficients, covariance)
        evidence, second_moments = _under_each_variance(grid, self.sizes, information, score)
        prior_counts = _prior_counts(evidence, self.families)
        chances = _chances_of_variances(evidence, self.families, prior_counts)
        matched = _matched_variances(grid, second_moments, chances)
        damped = matched ** (1 - _DAMPING) * self.variances**_DAMPING
        return replace(self, variances=np.maximum(damped, self.least_variances))

    def _evidence_along_axes(
        self, coefficients: FloatArray, covariance: Covariance
    ) -> tuple[FloatArray, FloatArray]:
        """Return the information and the score of each coefficient, without its group's own prior.

        Each group is first rotated to the axes along which its posterior is uncorrelated.
        """
        n_pieces = len(coefficients) - self.sizes.sum()
        starts = n_pieces + np.cumsum(self.sizes) - self.sizes
        is_rotated = (self.sizes > 1) & (self.sizes <= _LARGEST_ROTATED_GROUP)
        means, variances = covariance.along_axes(
            coefficients, starts[is_rotated], self.sizes[is_rotated]
        )
        information = 1 / variances[n_pieces:] - self.precisions
        return information.clip(min=1e-9), (means / variances)[n_pieces:]


def _prior_counts(evidence: FloatArray, families: IntArray) -> FloatArray:
    """Return how many groups of each family have each variance of the grid, a priori.

    They follow a t distribution whose centre is learned too. Each of many groups says little of its
    own variance, but together they say how much the whole table predicts.
    """
    t_values = (_LOG_SD_GRID - _CENTRE_GRID[:, None]) / constants.LOG_SD_SCALE
    densities = (1 + t_values**2 / _T_DEGREES_OF_FREEDOM) ** (-(_T_DEGREES_OF_FREEDOM + 1) / 2)
    densities /= densities.sum(axis=1, keepdims=True)

    log_prior = -((_CENTRE_GRID / constants.LOG_SD_SCALE) ** 2) / 2
    is_member = families == np.arange(families.max() + 1)[:, None]
    log_chances = log_prior + is_member @ np.log(evidence @ densities.T)
    chances = np.exp(log_chances - log_chances.max(axis=1, keepdims=True))
    chances /= chances.sum(axis=1, keepdims=True)
    return np.asarray(constants.PRIOR_GROUPS * chances @ densities)


@kernel
def _under_each_variance(
    grid: FloatArray, sizes: IntArray, information: FloatArray, score: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return each group's relative evidence and second moment, under each variance of its grid."""
    evidence = np.zeros(grid.shape)
    second_moments = np.zeros(grid.shape)
    start = 0
    for group in range(len(grid)):
        largest = -np.inf
        for point in range(grid.shape[1]):
            for axis in range(start, start + sizes[group]):
                shrinkage = 1 / (1 + grid[group, point] * information[axis])
                variance = grid[group, point] * shrinkage
                evidence[group, point] += (score[axis] ** 2 * variance + np.log(shrinkage)) / 2
                second_moments[group, point] += (score[axis] * variance) ** 2 + variance
            largest = max(largest, evidence[group, point])
        for point in range(grid.shape[1]):
            evidence[group, point] = np.exp(evidence[group, point] - largest)
        start += sizes[group]
    return evidence, second_moments


@kernel
def _chances_of_variances(
    evidence: FloatArray, families: IntArray, prior_counts: FloatArray
) -> FloatArray:
    """Return the chance of each group's variances, with each family's distribution found by EM."""
    n_groups, n_points = evidence.shape
    chances = np.zeros(evidence.shape)
    for _ in range(_EM_STEPS):
        counts = prior_counts.copy()
        for group in range(n_groups):
            for point in range(n_points):
                counts[families[group], point] += chances[group, point]
        for group in range(n_groups):
            total = 0.0
            for point in range(n_points):
                chances[group, point] = evidence[group, point] * counts[families[group], point]
                total += chances[group, point]
            for point in range(n_points):
                chances[group, point] /= total
    return chances


@kernel
def _matched_variances(
    grid: FloatArray, second_moments: FloatArray, chances: FloatArray
) -> FloatArray:
    """Return the variance under which each group has its expected second moment."""
    n_groups, n_points = grid.shape
    matched = np.empty(n_groups)
    for group in range(n_groups):
        target = 0.0
        for point in range(n_points):
            target += chances[group, point] * second_moments[group, point]
        below = 0
        while below < n_points - 2 and second_moments[group, below + 1] < target:
            below += 1
        low = second_moments[group, below]
        high = second_moments[group, below + 1]
        between = np.log(target / low) / max(np.log(high / low), 1e-12)
        matched[group] = grid[group, below] * np.exp(2 * _GRID_STEP * min(max(between, 0.0), 1.0))
    return matched
