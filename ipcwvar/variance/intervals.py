"""From an estimate and its variance to a confidence interval."""

from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, expit, logit, ndtri

from ipcwvar.arrays import FloatArray

_EDGE = 1e-12


class Interval(NamedTuple):
    lower: FloatArray
    upper: FloatArray

    def joined(self, other: "Interval") -> "Interval":
        return Interval(np.minimum(self.lower, other.lower), np.maximum(self.upper, other.upper))


def normal_quantile(level: float) -> float:
    return float(ndtri(0.5 + level / 2))


def standard_error(variance: FloatArray) -> FloatArray:
    """NaN where the variance is not positive: an interval of no width would claim certainty."""
    return np.sqrt(np.where(variance > 0, variance, np.nan))


def wald_interval(survival: FloatArray, se: FloatArray, *, level: float) -> Interval:
    half_width = normal_quantile(level) * se
    return Interval((survival - half_width).clip(0, 1), (survival + half_width).clip(0, 1))


def logit_interval(survival: FloatArray, se: FloatArray, *, level: float) -> Interval:
    """Symmetric in the log-odds, and so never outside [0, 1]."""
    inside = survival.clip(_EDGE, 1 - _EDGE)
    reach = normal_quantile(level) * se / (inside * (1 - inside))
    lower, upper = expit(logit(inside) - reach), expit(logit(inside) + reach)
    return Interval(lower, upper).joined(Interval(survival, survival))


def beta_interval(survival: FloatArray, size: FloatArray, *, level: float) -> Interval:
    """Clopper-Pearson limits for a share of ``size`` patients (Korn and Graubard, 1998)."""
    tail = (1 - level) / 2
    survivors, events = size * survival, size * (1 - survival)
    lower = betaincinv(survivors.clip(min=_EDGE), events + 1, tail)
    upper = 1 - betaincinv(events.clip(min=_EDGE), survivors + 1, tail)
    return Interval(lower, upper).joined(Interval(survival, survival))
