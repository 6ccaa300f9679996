"""The terms of the pilot model: slopes, bends, squares and interactions of the covariates.

The squares carry a curve on into the tails, where a forest is most biased.
"""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray

_MOST_COVARIATES = 200
_MOST_MAIN_EFFECTS = 40
_KNOT_QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
_QUARTILES = (0.25, 0.5, 0.75)
_OUTLIER_QUANTILES = (0.005, 0.995)  # values beyond these do not set a covariate's scale
_FLAT_BEYOND_SDS = 4


@dataclass(frozen=True)
class PilotTerms:
    """How the pilot turns features into its design matrix.

    ``main_effects``, ``continuous`` and ``interactions`` hold positions within ``columns``.
    """

    columns: IntArray  # the features that are used
    limits: FloatArray  # (2, columns): beyond them a covariate's effect is flat
    mean: FloatArray
    sd: FloatArray
    main_effects: IntArray  # the covariates with a slope; the rest may only interact
    continuous: IntArray  # the main effects that also have bends and a square
    knots: FloatArray  # (continuous, knots), standardised
    interactions: IntArray  # (2, interactions)

    def standardise(self, features: FloatArray) -> FloatArray:
        """Return the covariates within their limits and standardised, shape (patients, columns)."""
        clipped = features[:, self.columns].clip(*self.limits)
        return np.asarray((clipped - self.mean) / self.sd)

    def design(self, features: FloatArray) -> FloatArray:
        """Return the design matrix: the intercept, then slopes, bends, squares and products."""
        z = self.standardise(features)
        intercept = np.ones((len(z), 1))
        bends = np.abs(z[:, self.continuous, None] - self.knots).reshape(len(z), -1)
        squares = (z[:, self.continuous] ** 2 - 1) / np.sqrt(2)  # mean 0 and SD 1 if z is normal
        products = z[:, self.interactions[0]] * z[:, self.interactions[1]]
        return np.hstack([intercept, z[:, self.main_effects], bends, squares, products])

    def penalty_groups(self) -> IntArray:
        """Return the number of each design column's penalty. A covariate's bends share one."""
        group_sizes = [1]  # the intercept
        group_sizes += [1] * len(self.main_effects)
        group_sizes += [len(_KNOT_QUANTILES)] * len(self.continuous)
        group_sizes += [1] * len(self.continuous)
        group_sizes += [1] * self.interactions.shape[1]
        return np.repeat(np.arange(len(group_sizes)), group_sizes)


def additive_terms(features: FloatArray, labels: BoolArray, weights: FloatArray) -> PilotTerms:
    """Return terms without interactions. Of many covariates, the strongest are kept."""
    ranked = _ranked_columns(features, labels, weights)
    columns = np.sort(ranked[:_MOST_COVARIATES])
    covariates = features[:, columns]
    main_effects = np.flatnonzero(np.isin(columns, ranked[:_MOST_MAIN_EFFECTS]))
    continuous = np.array(
        [column for column in main_effects if len(np.unique(covariates[:, column])) > 2], np.int64
    )

    full_range = np.array([covariates.min(axis=0), covariates.max(axis=0)])
    inner_range = np.quantile(covariates, _OUTLIER_QUANTILES, axis=0).reshape(full_range.shape)
    varies_within = inner_range[0] < inner_range[1]
    winsorised = covariates.clip(*np.where(varies_within, inner_range, full_range))
    mean = winsorised.mean(axis=0)
    sd = winsorised.std(axis=0)

    standardised = (winsorised - mean) / sd
    knots = np.quantile(standardised[:, continuous], _KNOT_QUANTILES, axis=0)
    return PilotTerms(
        columns=columns,
        limits=full_range.clip(mean - _FLAT_BEYOND_SDS * sd, mean + _FLAT_BEYOND_SDS * sd),
        mean=mean,
        sd=sd,
        main_effects=main_effects,
        continuous=continuous,
        knots=knots.reshape(len(_KNOT_QUANTILES), len(continuous)).T,
        interactions=np.empty((2, 0), np.int64),
    )


def _ranked_columns(features: FloatArray, labels: BoolArray, weights: FloatArray) -> IntArray:
    """Return the columns that vary: strongest first, if not all can have a main effect."""
    columns = np.flatnonzero(np.ptp(features, axis=0) > 0)
    if len(columns) <= _MOST_MAIN_EFFECTS:
        return columns
    residuals = weights * (labels - np.average(labels, weights=weights))
    strengths = [_association(features[:, column], residuals, weights) for column in columns]
    return columns[np.argsort(-np.array(strengths))]


def _association(covariate: FloatArray, residuals: FloatArray, weights: FloatArray) -> float:
    """Return a multiple of the chi-squared statistic over the quartiles, per degree of freedom."""
    # The last edge splits off the largest value, so that a rare category makes a group too.
    below_largest = np.nextafter(covariate.max(), -np.inf)
    edges = np.sort(np.append(np.quantile(covariate, _QUARTILES), below_largest))
    _, group = np.unique(np.searchsorted(edges, covariate), return_inverse=True)
    statistic = np.sum(np.bincount(group, residuals) ** 2 / np.bincount(group, weights))
    degrees_of_freedom = group.max()
    return float(statistic / degrees_of_freedom)
