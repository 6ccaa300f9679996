"""A Cox model of censoring, for when leaving the study depends on the covariates."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError
from ipcwvar.survival.outcome import Outcome

# The weight of a N(0, 1) prior on each standardised coefficient. It keeps dummies and rare
# categories estimable, and fades as the cohort grows.
_RIDGE = 1.0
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
    """Return the coefficients of a Cox model with Efron's ties, whose event is being censored.

    This calls the private solver of lifelines. Its public `fit` swaps Python's warning filters
    for a while, and two threads that do so at once leave all warnings off for good.
    """
    import pandas as pd
    from lifelines.exceptions import ConvergenceError
    from lifelines.fitters.coxph_fitter import SemiParametricPHFitter

    fitter = SemiParametricPHFitter(penalizer=_RIDGE / len(times))
    fitter._batch_mode = None
    fitter.event_col = "censored"
    order = np.argsort(times, kind="stable")
    sample_sd = features.std(axis=0, ddof=1)
    design = pd.DataFrame(features[order] / sample_sd)
    durations = pd.Series(times[order])
    events = pd.Series(censored[order])
    weights = pd.Series(np.ones(len(times)))
    entries = None
    try:
        coefficients = fitter._newton_raphson_for_efron_model(
            design, durations, events, weights, entries, show_progress=False
        )[0]
    except ConvergenceError:
        raise InputError(
            "The Cox model of censoring did not converge. Use fewer covariates, "
            "or Kaplan-Meier weights."
        ) from None
    return np.asarray(coefficients / sample_sd)
