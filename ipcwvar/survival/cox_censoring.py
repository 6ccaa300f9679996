"""A Cox model of censoring, for when leaving the study depends on the covariates."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError
from ipcwvar.survival.newton import Likelihood, maximise, with_ridge
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.partial_likelihood import PartialLikelihood

# The weight of a N(0, 1) prior on each standardised coefficient. It keeps dummies and rare
# categories estimable, and fades as the cohort grows.
_RIDGE = 1.0
_MOST_STEPS = 100
# The lengths of lifelines' Newton steps, and the gains in log likelihood at which it stops.
_STEP_LENGTHS = (0.95, 0.95, *[1] * 8)
_LEAST_GAIN = 1e-7
_LEAST_RELATIVE_GAIN = 1e-9
_LARGEST_LOG_RISK = 30  # keeps the relative risk of an outlying patient finite


@dataclass(frozen=True)
class CensoringRisk:
    """A fitted Cox model of censoring. Calling it gives relative risks."""

    centre: FloatArray  # the mean of each feature, where the relative risk is 1
    coefficients: FloatArray

    def __call__(self, features: FloatArray) -> FloatArray:
        """Return each patient's relative risk of being censored, shape (patients,)."""
        log_risk = (features - self.centre) @ self.coefficients
        return np.exp(np.clip(log_risk, -_LARGEST_LOG_RISK, _LARGEST_LOG_RISK))


def fit_censoring_risk(features: FloatArray, outcome: Outcome, tau: float) -> CensoringRisk:
    """Return a Cox model of being censored before ``tau``; later censoring costs no label."""
    censored = outcome.censored_before(tau)
    centre = features.mean(axis=0)
    sd = features.std(axis=0)
    varies = np.ptp(features, axis=0) > 0
    coefficients = np.zeros(features.shape[1])
    if censored.any() and varies.any():
        # Doubled ranks leave room to put events just before the censorings tied with them.
        ranks = np.unique(np.minimum(outcome.time, tau), return_inverse=True)[1]
        exit_ranks = 2.0 * ranks + 1 + censored
        standardised = (features - centre)[:, varies] / sd[varies]
        coefficients[varies] = _efron_coefficients(standardised, exit_ranks, censored) / sd[varies]
    return CensoringRisk(centre, coefficients)


def _efron_coefficients(features: FloatArray, times: FloatArray, censored: BoolArray) -> FloatArray:
    """Return the coefficients of a Cox model with Efron's ties, whose event is being censored."""
    sample_sd = features.std(axis=0, ddof=1)
    outcome = Outcome(times, censored.astype(np.int64))
    likelihood = PartialLikelihood(features / sample_sd, outcome, censored)
    ridge = np.full(features.shape[1], _RIDGE)
    coefficients = _within_lifelines_tolerance(with_ridge(likelihood, ridge), len(ridge))
    if coefficients is None:
        maximum = maximise(likelihood, np.zeros(len(ridge)), ridge, most_steps=_MOST_STEPS)
        if not maximum.converged:
            raise InputError(
                "The Cox model of censoring did not converge. Use fewer covariates, "
                "or Kaplan-Meier weights."
            )
        coefficients = maximum.parameters
    return np.asarray(coefficients / sample_sd)


def _within_lifelines_tolerance(likelihood: Likelihood, size: int) -> FloatArray | None:
    """Return where lifelines would stop on an easy likelihood, or None if this one is hard.

    That is about 1e-5 short of the maximum. Going further would move a weight just enough to change
    a tree's draws now and then, and a seed must keep giving the same forest.
    """
    coefficients = np.zeros(size)
    previous = -np.inf
    for step_length in _STEP_LENGTHS:
        log_likelihood, gradient, information = likelihood(coefficients)
        if not log_likelihood > previous:
            return None
        step = np.linalg.solve(information, gradient)
        has_stalled = log_likelihood - previous < _LEAST_RELATIVE_GAIN * abs(log_likelihood)
        if has_stalled or gradient @ step / 2 < _LEAST_GAIN:
            return coefficients
        coefficients = coefficients + step_length * step
        previous = log_likelihood
    return None
