"""Newton's method with a ridge penalty, and the weighted logistic likelihood."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from ipcwvar.arrays import BoolArray, FloatArray

Likelihood = Callable[[FloatArray], tuple[float, FloatArray, FloatArray]]
"""Parameters in; log-likelihood, gradient and observed information out."""


@dataclass(frozen=True)
class Maximum:
    parameters: FloatArray
    information: FloatArray  # with the penalty
    converged: bool


def maximise(
    likelihood: Likelihood, start: FloatArray, penalty: FloatArray, *, most_steps: int = 25
) -> Maximum:
    """Maximise the log-likelihood minus Σ penalty · θ² / 2.

    Where the maximum is at infinity, as under separation, steps never shrink: not converged.
    """
    unpenalised = not penalty.any()

    def penalised(parameters: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        with np.errstate(all="ignore"):  # a step that overflows is halved below
            value, gradient, information = likelihood(parameters)
        if unpenalised:
            return value, gradient, information
        pull = penalty * parameters
        return value - float(pull @ parameters) / 2, gradient - pull, information + np.diag(penalty)

    parameters = start
    value, gradient, information = penalised(parameters)
    for _ in range(most_steps):
        curvatures, axes = np.linalg.eigh(information)
        # Absolute curvatures keep the step uphill where the likelihood is not concave.
        step = axes @ (gradient @ axes / np.maximum(np.abs(curvatures), 1e-14))
        if np.abs(step).max() < 1e-8:
            return Maximum(parameters + step, information, bool(curvatures[0] > 1e-8))
        for _ in range(40):
            trial = penalised(parameters + step)
            if trial[0] >= value - 1e-10 * abs(value) and np.isfinite(trial[2]).all():
                parameters, (value, gradient, information) = parameters + step, trial
                break
            step = step / 2
        else:
            break
    return Maximum(parameters, information, False)


def logistic_likelihood(design: FloatArray, labels: BoolArray, weights: FloatArray) -> Likelihood:
    def evaluate(coefficients: FloatArray) -> tuple[float, FloatArray, FloatArray]:
        log_odds = design @ coefficients
        fitted = expit(log_odds)
        scaled = design * np.sqrt(weights * fitted * (1 - fitted))[:, None]
        value = weights @ (labels * log_odds - np.logaddexp(0, log_odds))
        return float(value), (weights * (labels - fitted)) @ design, scaled.T @ scaled

    return evaluate
