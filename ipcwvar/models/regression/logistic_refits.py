"""Exact leave-one-out refits of a logistic regression, many at a time."""

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import BoolArray, FloatArray, IntArray, blocks
from ipcwvar.inputs.training import Training
from ipcwvar.models.regression.fitting import Regression
from ipcwvar.survival.newton import logistic_likelihood, maximise
from ipcwvar.threads import map_threads
from ipcwvar.variance.jackknife import Deletions

_VALUES_AT_ONCE = 200_000
_STEP_TOLERANCE = 1e-9
_MOST_STEPS = 12
_SMALLEST_DENOMINATOR = 1e-6  # of 1 − leverage, which is 0 if a row alone decides a coefficient


def jackknife_coefficients(
    training: Training, regression: Regression, deletions: Deletions
) -> FloatArray:
    """Return the coefficients with each row or group left out, shape (refits, coefficients)."""
    known = training.weights.known
    matrix = regression.design(training.features[known])
    labels = training.weights.known_labels
    weights = training.weights.raw[known]

    def refit_without(group: int) -> FloatArray:
        # If leaving a row out separates the data, this stops with predictions at their limit.
        likelihood = logistic_likelihood(matrix, labels, weights * (deletions.group != group))
        return maximise(likelihood, regression.maximum.parameters, regression.penalty).parameters

    def refit_without_each(rows: slice) -> FloatArray:
        coefficients, unconverged = _quick_refits(matrix, labels, weights, regression, rows)
        for position in unconverged:
            coefficients[position] = refit_without(rows.start + position)
        return coefficients

    leaves_out_single_rows = np.array_equal(deletions.group, np.arange(len(known)))
    if not leaves_out_single_rows:
        return np.array(map_threads(refit_without, range(len(deletions))))
    row_blocks = blocks(len(known), _VALUES_AT_ONCE // len(known))
    return np.concatenate(map_threads(refit_without_each, row_blocks))


def _quick_refits(
    matrix: FloatArray, labels: BoolArray, weights: FloatArray, regression: Regression, rows: slice
) -> tuple[FloatArray, IntArray]:
    """Return the coefficients without each of ``rows``, and which refits did not converge.

    Each refit takes Newton steps from the full fit. It keeps that fit's information I, less the
    share c·xxᵀ of the row x that is left out. By the formula of Sherman and Morrison, the inverse
    of that is I⁻¹ + k·ddᵀ, with the direction d = I⁻¹x and the factor k = c / (1 − c·xᵀd).
    """
    full_coefficients = regression.maximum.parameters
    inverse_information = np.linalg.inv(regression.maximum.information)
    left_out = matrix[rows]
    left_out_labels = labels[rows]
    left_out_weights = weights[rows]

    fitted = expit(left_out @ full_coefficients)
    curvature = left_out_weights * fitted * (1 - fitted)
    direction = left_out @ inverse_information
    leverage = curvature * np.sum(direction * left_out, axis=1)
    factor = curvature / (1 - leverage).clip(min=_SMALLEST_DENOMINATOR)

    weighted_matrix = matrix * weights[:, None]
    observed = labels @ weighted_matrix
    coefficients = np.tile(full_coefficients, (len(left_out), 1))
    unconverged = np.arange(len(left_out))
    gradient = np.zeros_like(coefficients)  # of all the rows, which is zero at the full fit
    for _ in range(_MOST_STEPS):
        # Take the row that is left out from each refit's gradient.
        log_odds = np.sum(left_out[unconverged] * coefficients[unconverged], axis=1)
        residuals = left_out_labels[unconverged] - expit(log_odds)
        gradient -= left_out[unconverged] * (left_out_weights[unconverged] * residuals)[:, None]

        correction = factor[unconverged] * np.sum(gradient * direction[unconverged], axis=1)
        step = gradient @ inverse_information + direction[unconverged] * correction[:, None]
        coefficients[unconverged] += step
        unconverged = unconverged[np.abs(step).max(axis=1) > _STEP_TOLERANCE]
        if not len(unconverged):
            break
        expected = expit(coefficients[unconverged] @ matrix.T) @ weighted_matrix
        gradient = observed - expected - regression.penalty * coefficients[unconverged]
    return coefficients, unconverged
