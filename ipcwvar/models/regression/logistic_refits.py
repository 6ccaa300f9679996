"""Exact leave-one-out refits of a logistic regression, many at a time."""

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import BoolArray, FloatArray, blocks
from ipcwvar.inputs.training import Training
from ipcwvar.models.regression.design import Regression
from ipcwvar.survival.newton import logistic_likelihood, maximise
from ipcwvar.threads import map_threads
from ipcwvar.variance.jackknife import Deletions

_VALUES_AT_ONCE = 200_000
_TOLERANCE = 1e-9
_MOST_STEPS = 12


def coefficients_without(
    training: Training, regression: Regression, deletions: Deletions
) -> FloatArray:
    """The coefficients with each group left out, shape (groups, coefficients)."""
    known, labels = training.weights.known, training.weights.known_labels
    matrix, weights = regression.design(training.features[known]), training.weights.raw[known]

    def by_newton(group: int) -> FloatArray:
        # If leaving a row out separates the data, this stops with predictions at their limit.
        likelihood = logistic_likelihood(matrix, labels, weights * (deletions.group != group))
        return maximise(likelihood, regression.maximum.parameters, regression.penalty).parameters

    def run(rows: slice) -> FloatArray:
        coefficients, settled = _without_each_row(matrix, labels, weights, regression, rows)
        for position in np.flatnonzero(~settled):
            coefficients[position] = by_newton(rows.start + position)
        return coefficients

    if not np.array_equal(deletions.group, np.arange(len(known))):
        return np.array(map_threads(by_newton, range(len(deletions))))
    return np.concatenate(map_threads(run, blocks(len(known), _VALUES_AT_ONCE // len(known))))


def _without_each_row(
    matrix: FloatArray, labels: BoolArray, weights: FloatArray, regression: Regression, rows: slice
) -> tuple[FloatArray, BoolArray]:
    """Newton steps from the full fit, on its information less the row (Sherman and Morrison)."""
    full, inverse = regression.maximum.parameters, np.linalg.inv(regression.maximum.information)
    own, own_weight = matrix[rows], weights[rows]
    own_fit = expit(own @ full)
    curvature, direction = own_weight * own_fit * (1 - own_fit), own @ inverse
    boost = curvature / (1 - curvature * np.sum(direction * own, axis=1)).clip(min=1e-6)
    weighted = matrix * weights[:, None]
    observed = labels @ weighted

    coefficients = np.tile(full, (len(own), 1))
    moving, gradient = np.arange(len(own)), np.zeros_like(coefficients)
    for _ in range(_MOST_STEPS):
        own_residual = labels[rows][moving] - expit(
            np.sum(own[moving] * coefficients[moving], axis=1)
        )
        gradient -= own[moving] * (own_weight[moving] * own_residual)[:, None]
        along = boost[moving] * np.sum(gradient * direction[moving], axis=1)
        step = gradient @ inverse + direction[moving] * along[:, None]
        coefficients[moving] += step
        moving = moving[np.abs(step).max(axis=1) > _TOLERANCE]
        if not len(moving):
            break
        expected = expit(coefficients[moving] @ matrix.T) @ weighted
        gradient = observed - expected - regression.penalty * coefficients[moving]
    return coefficients, ~np.isin(np.arange(len(own)), moving)
