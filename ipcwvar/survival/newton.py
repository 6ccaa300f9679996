"""Newton's method with a ridge penalty, and the weighted logistic likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import BoolArray, FloatArray

Likelihood = Callable[[FloatArray], tuple[float, FloatArray, FloatArray]]
"""Parameters in; log-likelihood, gradient and observed information out."""

_LEAST_CURVATURE = 1e-14  # what a flat direction is divided by
_CONVERGED_STEP = 1e-8  # no parameter moves further than this at the maximum
_IDENTIFIED_CURVATURE = 1e-8  # below this in some direction, the maximum is not a single point
_MOST_HALVINGS = 40
_ROUNDING_ERROR = 1e-10  # the relative loss of log-likelihood that a step is forgiven


@dataclass(frozen=True)
class Maximum:
    """Where Newton's method stopped."""

    parameters: FloatArray
    information: FloatArray  # with the penalty
    converged: bool


def maximise(
    likelihood: Likelihood, start: FloatArray, penalty: FloatArray, *, most_steps: int = 25
) -> Maximum:
    """Return the maximum of the log-likelihood minus Σ penalty · θ² / 2.

    Where the maximum is at infinity, as under separation, steps never shrink: not converged.
    """
    penalised = with_ridge(likelihood, penalty)
    parameters = start
    log_likelihood, gradient, information = penalised(parameters)
    for _ in range(most_steps):
        curvatures, axes = np.linalg.eigh(information)
        # Absolute curvatures keep the step uphill where the likelihood is not concave.
        step = axes @ (gradient @ axes / np.maximum(np.abs(curvatures), _LEAST_CURVATURE))
        if np.abs(step).max(initial=0) < _CONVERGED_STEP:
            is_identified = bool((curvatures > _IDENTIFIED_CURVATURE).all())
            return Maximum(parameters + step, information, is_identified)
        accepted = _line_search(penalised, parameters, step, log_likelihood)
        if accepted is None:
            break
        parameters, log_likelihood, gradient, information = accepted
    return Maximum(parameters, information, False)


def with_ridge(likelihood: Likelihood, penalty: FloatArray) -> Likelihood:
    """Return the likelihood minus Σ penalty · θ² / 2."""
    is_unpenalised = not penalty.any()

    def penalised(parameters: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        with np.errstate(all="ignore"):  # the line search halves a step that overflows
            log_likelihood, gradient, information = likelihood(parameters)
        if is_unpenalised:
            return log_likelihood, gradient, information
        penalty_gradient = penalty * parameters
        return (
            log_likelihood - float(penalty_gradient @ parameters) / 2,
            gradient - penalty_gradient,
            information + np.diag(penalty),
        )

    return penalised


def _line_search(
    likelihood: Likelihood, start: FloatArray, step: FloatArray, log_likelihood_at_start: float
) -> tuple[FloatArray, float, FloatArray, FloatArray] | None:
    """Halve ``step`` until the log-likelihood does not fall.

    Return the new parameters with their log-likelihood, gradient and information; or None if no
    step is short enough.
    """
    lowest_accepted = log_likelihood_at_start - _ROUNDING_ERROR * abs(log_likelihood_at_start)
    for _ in range(_MOST_HALVINGS):
        parameters = start + step
        log_likelihood, gradient, information = likelihood(parameters)
        if log_likelihood >= lowest_accepted and np.isfinite(information).all():
            return parameters, log_likelihood, gradient, information
        step = step / 2
    return None


def logistic_likelihood(design: FloatArray, labels: BoolArray, weights: FloatArray) -> Likelihood:
    """Return the likelihood of a weighted logistic regression of ``labels`` on ``design``."""

    def evaluate(coefficients: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        log_odds = design @ coefficients
        probability = expit(log_odds)
        log_likelihood = weights @ (labels * log_odds - np.logaddexp(0, log_odds))
        gradient = (weights * (labels - probability)) @ design
        scaled_design = design * np.sqrt(weights * probability * (1 - probability))[:, None]
        return float(log_likelihood), gradient, scaled_design.T @ scaled_design

    return evaluate
