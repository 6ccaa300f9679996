"""From an estimate and its variance to a confidence interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, expit, logit, ndtri, stdtrit

from ipcwvar.arrays import FloatArray

_EDGE = 1e-12  # keeps a logit finite, and the shapes of a beta distribution positive


class Interval(NamedTuple):
    """The limits of confidence intervals, as two arrays of one shape."""

    lower: FloatArray
    upper: FloatArray

    def joined(self, interval: "Interval") -> "Interval":
        """Return the narrowest limits that hold both this interval and ``interval``."""
        lower = np.minimum(self.lower, interval.lower)
        upper = np.maximum(self.upper, interval.upper)
        return Interval(lower, upper)


def normal_quantile(level: float) -> float:
    """Return z for a two-sided interval: 1.96 for a level of 0.95."""
    return float(ndtri(0.5 + level / 2))


def student_quantile(level: float, n_values: float) -> float:
    """Return what takes the place of z where a standard error comes from only so many values."""
    return float(stdtrit(max(n_values - 1, 0.5), 0.5 + level / 2))


def standard_error(variance: FloatArray) -> FloatArray:
    """Return the root of each variance, or NaN where that is not positive.

    An interval of no width would claim certainty.
    """
    return np.sqrt(np.where(variance > 0, variance, np.nan))


def wald_interval(survival: FloatArray, se: FloatArray, *, level: float) -> Interval:
    """Return survival ± z · se, cut off at 0 and 1."""
    half_width = normal_quantile(level) * se
    return Interval((survival - half_width).clip(0, 1), (survival + half_width).clip(0, 1))


def logit_interval(survival: FloatArray, se: FloatArray, *, level: float) -> Interval:
    """Return an interval that is symmetric in the log-odds, and so never outside [0, 1]."""
    clipped = survival.clip(_EDGE, 1 - _EDGE)
    log_odds = logit(clipped)
    half_width = normal_quantile(level) * se / (clipped * (1 - clipped))
    lower = expit(log_odds - half_width)
    upper = expit(log_odds + half_width)
    return Interval(lower, upper).joined(Interval(survival, survival))


def beta_interval(survival: FloatArray, size: FloatArray, *, level: float) -> Interval:
    """Return Clopper-Pearson limits for a share of ``size`` patients (Korn and Graubard, 1998)."""
    tail = (1 - level) / 2
    n_survivors = size * survival
    n_events = size * (1 - survival)
    lower = betaincinv(n_survivors.clip(min=_EDGE), n_events + 1, tail)
    upper = 1 - betaincinv(n_events.clip(min=_EDGE), n_survivors + 1, tail)
    return Interval(lower, upper).joined(Interval(survival, survival))
