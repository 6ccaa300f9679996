"""A Cox model of censoring, for when leaving the study depends on the covariates."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError
from ipcwvar.survival.outcome import Outcome

# The weight of a N(0, 1) prior on each standardised coefficient. It keeps dummies and rare
# categories estimable, and fades as the cohort grows.
_RIDGE = 1.0


@dataclass(frozen=True)
class CensoringRisk:
    centre: FloatArray
    coefficients: FloatArray

    def __call__(self, features: FloatArray) -> FloatArray:
        return np.exp(np.clip((features - self.centre) @ self.coefficients, -30, 30))


def fit_censoring_risk(features: FloatArray, outcome: Outcome, tau: float) -> CensoringRisk:
    """Fit the hazard of being censored before ``tau``; later censoring costs no label."""
    censored = outcome.censored_before(tau)
    centre, spread = features.mean(axis=0), features.std(axis=0)
    varies = np.ptp(features, axis=0) > 0
    coefficients = np.zeros(features.shape[1])
    if censored.any() and varies.any():
        # Doubled ranks leave room to put events just before the censorings tied with them.
        ranks = np.unique(np.minimum(outcome.time, tau), return_inverse=True)[1]
        scaled = (features - centre)[:, varies] / spread[varies]
        coefficients[varies] = (
            _efron_fit(scaled, 2.0 * ranks + 1 + censored, censored) / spread[varies]
        )
    return CensoringRisk(centre, coefficients)


def _efron_fit(scaled: FloatArray, times: FloatArray, happened: BoolArray) -> FloatArray:
    """By the private solver of lifelines. Its public `fit` swaps Python's warning filters for a
    while, and two threads that do so at once leave all warnings off for good.
    """
    import pandas as pd
    from lifelines.exceptions import ConvergenceError
    from lifelines.fitters.coxph_fitter import SemiParametricPHFitter

    fitter = SemiParametricPHFitter(penalizer=_RIDGE / len(times))
    fitter._batch_mode, fitter.event_col = None, "censored"
    order, spread = np.argsort(times, kind="stable"), scaled.std(axis=0, ddof=1)
    columns = (pd.Series(own[order]) for own in (times, happened, np.ones(len(times))))
    try:
        coefficients = fitter._newton_raphson_for_efron_model(
            pd.DataFrame(scaled[order] / spread), *columns, None, show_progress=False
        )[0]
    except ConvergenceError:
        raise InputError(
            "The Cox model of censoring did not converge. Use fewer covariates, "
            "or Kaplan-Meier weights."
        ) from None
    return np.asarray(coefficients / spread)
