"""The likely values of a patient's gaps, given their other covariates.

A Gaussian copula ties the covariates together. It never sees an outcome. Its variables
are the numbers, the categories that lie on a scale, and the dummies of all other categories.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ipcwvar.arrays import BoolArray, FloatArray, IntArray, blocks
from ipcwvar.inputs.coding import UNSEEN_LEVEL
from ipcwvar.lazy import lazy
from ipcwvar.models.hazard.terms.features import VALUE, FeatureMap
from ipcwvar.models.hazard.terms.margins import Margins
from ipcwvar.seeds import generator
from ipcwvar.survival.sampling import representative_rows

N_DRAWS = 16
_MOST_ROWS = 4000  # that the covariance is estimated from
_MOST_EM_STEPS = 10
_EM_SETTLED = 0.005  # the largest change of a mean or a correlation
_LEAST_RESIDUAL_VARIANCE = 0.01
_CELLS_AT_ONCE = 2**21
_N_CANDIDATE_COLUMNS = 400


class _Conditional(NamedTuple):
    """The distribution of the missing scores of patients who lack equally many."""

    patients: IntArray
    variables: IntArray  # (patients, gaps)
    means: FloatArray  # (patients, gaps)
    covariances: FloatArray  # (patients, gaps, gaps)


@dataclass(frozen=True)
class Copula:
    """The joint distribution of the covariates, from which gaps are filled."""

    variables: IntArray  # (variables, 2): a covariate, and VALUE or the level of a dummy
    margins: Margins
    mean: FloatArray  # of the scores; not 0 if gaps depend on other covariates
    covariance: FloatArray  # of the scores
    n_observed: FloatArray  # for each variable: the patients that its row was estimated from
    normal_draws: FloatArray  # (draws, variables): the same for every patient

    @classmethod
    def fit(
        cls, values: FloatArray, feature_map: FeatureMap, weight: FloatArray | None = None
    ) -> "Copula":
        """Return the copula of the population that the weighted training patients stand for."""
        variables = feature_map.copula_variables
        observed = _variables_of(values, variables)
        margins = Margins.fit(observed, weight)
        stride = math.ceil(len(values) / _MOST_ROWS)
        rows: IntArray = np.arange(0, len(values), stride)
        if weight is not None:
            rows = representative_rows(weight, len(rows))
        scores = margins.scores(observed[rows])
        mean, covariance = _mean_and_covariance(scores, 1 / margins.reliabilities)
        n_observed = np.sum(~np.isnan(observed[np.unique(rows)]), axis=0).astype(np.float64)
        return cls(variables, margins, mean, covariance, n_observed, balanced_draws(len(mean)))

    def has_gap(self, values: FloatArray) -> BoolArray:
        """Return who lacks a value that the copula can fill."""
        return np.asarray(np.isnan(values[:, self.variables[:, 0]]).any(axis=1))

    def completed(self, values: FloatArray, draws: IntArray | None = None) -> FloatArray:
        """Return copies of the values with their gaps filled, shape (draws, patients, covariates).

        ``draws``, of shape (draws, patients), picks some of the normal draws for each patient. A
        level that is drawn as none of the common ones is written as UNSEEN_LEVEL.
        """
        if draws is None:
            draws = np.repeat(np.arange(len(self.normal_draws))[:, None], len(values), axis=1)
        scores = self.margins.scores(_variables_of(values, self.variables))
        means, sds, residuals = self._latent_distribution(scores, draws)
        completed = np.repeat(values[None], len(draws), axis=0)
        covariates, holds = self.variables.T
        for covariate in np.unique(covariates[np.isnan(scores).any(axis=0)]):
            lacking = np.flatnonzero(np.isnan(values[:, covariate]))
            variables = np.flatnonzero(covariates == covariate)
            first = variables[0]
            residual = residuals[:, lacking, first]
            if holds[first] == VALUE:
                latent = means[lacking, first] + sds[lacking, first] * residual
                completed[:, lacking, covariate] = self.margins.values_at(first, latent)
            else:
                cells = np.ix_(lacking, variables)
                chances = self._level_chances(variables, means[cells], sds[cells])
                passed = ndtr(-residual)[..., None] > np.cumsum(chances, axis=1)
                levels = np.append(holds[variables], UNSEEN_LEVEL)
                completed[:, lacking, covariate] = levels[passed.sum(axis=2)]
        return completed

    def estimation_error(self, values: FloatArray) -> FloatArray:
        """Return the variance of each patient's filled-in mean, as a share of that of their gaps.

        It is that of a ridge regression on the other variables, for their least observed gap.
        """
        is_missing = np.isnan(values[:, self.variables[:, 0]])
        n_variables = len(self.variables)
        shares = n_variables / (n_variables + self.n_observed)
        return np.asarray(np.max(is_missing * shares, axis=1, initial=0))

    @lazy
    def _precision(self) -> FloatArray:
        return np.linalg.inv(self.covariance)

    def _latent_distribution(
        self, scores: FloatArray, draws: IntArray
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return each gap's latent mean and SD, and its standardised residual in each draw."""
        means = np.zeros(scores.shape)
        sds = np.zeros(scores.shape)
        residuals = np.zeros((len(draws), *scores.shape))
        noise = 1 / self.margins.reliabilities - 1
        for group in _conditionals(scores, self.mean, self._precision):
            patients = group.patients[:, None]
            variances = np.diagonal(group.covariances, axis1=1, axis2=2)
            latent_variances = variances - noise[group.variables]
            means[patients, group.variables] = group.means
            sds[patients, group.variables] = np.sqrt(
                latent_variances.clip(min=_LEAST_RESIDUAL_VARIANCE)
            )
            roots = np.linalg.cholesky(group.covariances) / np.sqrt(variances)[..., None]
            normal = self.normal_draws[draws[:, group.patients], : variances.shape[1]]
            residuals[:, patients, group.variables] = np.einsum("pij,dpj->dpi", roots, normal)
        return means, sds, residuals

    def _level_chances(self, dummies: IntArray, means: FloatArray, sds: FloatArray) -> FloatArray:
        """Return the chance of each of a category's common levels, shape (patients, levels)."""
        chances = ndtr((means - self.margins.thresholds[dummies, 0]) / sds) + 1e-12
        rare_share = max(1 - self.margins.shares[dummies, 1].sum(), 0)
        return np.asarray(chances / (chances.sum(axis=1, keepdims=True) + rare_share))


def balanced_draws(n_variables: int) -> FloatArray:
    """Return N_DRAWS standard normal draws, in pairs of opposite sign, shape (draws, variables).

    Each column has one value from each of N_DRAWS equally likely ranges. The first columns are
    chosen to be nearly uncorrelated, since a patient with k gaps uses the first k.
    """
    n_pairs = N_DRAWS // 2
    edges = ndtri(np.linspace(0.5, 1, n_pairs + 1))
    nodes = -np.diff(np.exp(-(edges**2) / 2))  # in proportion to the mean of each range
    nodes /= np.sqrt(np.mean(nodes**2))

    rng = generator(0, "gap draws")
    shape = (max(n_variables, _N_CANDIDATE_COLUMNS), n_pairs)
    candidates = rng.permuted(np.broadcast_to(nodes, shape), axis=1) * rng.choice([-1, 1], shape)
    columns = candidates[:n_variables].copy()
    for variable in range(1, min(n_variables, n_pairs)):
        overlaps = np.sum((candidates[:_N_CANDIDATE_COLUMNS] @ columns[:variable].T) ** 2, axis=1)
        columns[variable] = candidates[np.argmin(overlaps)]
    return np.stack([columns.T, -columns.T], axis=1).reshape(N_DRAWS, n_variables)


def _variables_of(values: FloatArray, variables: IntArray) -> FloatArray:
    covariates, holds = variables.T
    columns = values[:, covariates]
    return np.where((holds == VALUE) | np.isnan(columns), columns, columns == holds)


def _conditionals(
    scores: FloatArray, mean: FloatArray, precision: FloatArray
) -> Iterator[_Conditional]:
    """Yield the normal distribution of each patient's missing scores, given their others.

    With precision P, that of the missing ones M has covariance C = (P_MM)⁻¹, and its mean lies
    −C P_MO (observed − mean) from theirs.
    """
    is_missing = np.isnan(scores)
    n_gaps = is_missing.sum(axis=1)
    pulls = np.where(is_missing, 0, scores - mean) @ precision
    for size in np.unique(n_gaps[n_gaps > 0]):
        with_so_many = np.flatnonzero(n_gaps == size)
        for block in blocks(len(with_so_many), _CELLS_AT_ONCE // size**2):
            patients = with_so_many[block]
            variables = np.nonzero(is_missing[patients])[1].reshape(-1, size)
            covariances = np.linalg.inv(precision[variables[:, :, None], variables[:, None, :]])
            shifts = np.einsum("pij,pj->pi", covariances, pulls[patients[:, None], variables])
            yield _Conditional(patients, variables, mean[variables] - shifts, covariances)


def _mean_and_covariance(
    scores: FloatArray, usual_variances: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the scores' mean and covariance, by EM.

    Unlike estimates from pairs, these are right if gaps depend on other covariates.
    """
    n_variables = scores.shape[1]
    is_missing = np.isnan(scores)
    filled = np.where(is_missing, 0, scores)
    unexplained = np.diag(is_missing.sum(axis=0) * usual_variances)
    mean, covariance = _moments(filled, unexplained, usual_variances)
    for _ in range(_MOST_EM_STEPS if is_missing.any() else 0):
        unexplained = np.zeros((n_variables, n_variables))
        for group in _conditionals(scores, mean, np.linalg.inv(covariance)):
            filled[group.patients[:, None], group.variables] = group.means
            cells = group.variables[:, :, None] * n_variables + group.variables[:, None, :]
            np.add.at(unexplained.reshape(-1), cells.ravel(), group.covariances.ravel())
        last_mean = mean
        last_covariance = covariance
        mean, covariance = _moments(filled, unexplained, usual_variances)
        sds = np.sqrt(usual_variances)
        mean_change = np.abs(mean - last_mean) / sds
        correlation_change = np.abs(covariance - last_covariance) / np.outer(sds, sds)
        if max(mean_change.max(), correlation_change.max()) < _EM_SETTLED:
            break
    return mean, covariance


def _moments(
    filled: FloatArray, unexplained: FloatArray, usual_variances: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Return the mean and the covariance, with a patient for each variable who shows no relation.

    That is the ridge which suits a regression that explains half of the variance.
    """
    n_patients, n_variables = filled.shape
    mean = filled.mean(axis=0)
    centred = filled - mean
    squares = centred.T @ centred + unexplained + np.diag(n_variables * usual_variances)
    return mean, squares / (n_patients + n_variables)
