"""A Cox model of censoring, for when leaving the study depends on the covariates."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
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
    import pandas as pd
    from lifelines import CoxPHFitter
    from lifelines.exceptions import ConvergenceError

    censored = outcome.censored_before(tau)
    centre, spread = features.mean(axis=0), features.std(axis=0)
    varies = np.ptp(features, axis=0) > 0
    coefficients = np.zeros(features.shape[1])
    if censored.any() and varies.any():
        table = pd.DataFrame((features - centre)[:, varies] / spread[varies]).add_prefix("x")
        # Doubled ranks leave room to put events just before the censorings tied with them.
        ranks = np.unique(np.minimum(outcome.time, tau), return_inverse=True)[1]
        table = table.assign(order=2 * ranks + 1 + censored, censored=censored)
        try:
            cox = CoxPHFitter(penalizer=_RIDGE / len(table)).fit(table, "order", "censored")
        except ConvergenceError:
            raise InputError(
                "The Cox model of censoring did not converge. Use fewer covariates, "
                "or Kaplan-Meier weights."
            ) from None
        coefficients[varies] = cox.params_.to_numpy() / spread[varies]
    return CensoringRisk(centre, coefficients)
