"""How well predicted risks match censored outcomes at the horizon, each measure with an interval.

Standard errors are from influence functions, and allow for estimating the weights (Blanche et al.,
2015). They hold the predictions fixed.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.newton import logistic_likelihood, maximise
from ipcwvar.survival.product_limit import ProductLimit
from ipcwvar.variance.intervals import beta_interval, normal_quantile

_EDGE = 1e-4
_PATIENTS_A_GROUP, _FEWEST_GROUPS, _MOST_GROUPS = 60, 3, 10


class Measured(NamedTuple):
    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Statistic:
    estimate: float
    influence: FloatArray

    @property
    def se(self) -> float:
        size = len(self.influence)
        return float(np.sqrt(np.sum(self.influence**2) * size / max(size - 1, 1)))

    def __sub__(self, other: "Statistic") -> "Statistic":
        return Statistic(self.estimate - other.estimate, self.influence - other.influence)

    def over(self, other: "Statistic") -> "Statistic":
        if not other.estimate > 0:
            return Statistic(np.nan, self.influence * np.nan)
        ratio = self.estimate / other.estimate
        return Statistic(ratio, (self.influence - ratio * other.influence) / other.estimate)

    def interval(self, level: float, low: float = -np.inf, high: float = np.inf) -> Measured:
        reach = normal_quantile(level) * self.se
        return Measured(
            self.estimate,
            *np.clip([self.estimate - reach, self.estimate + reach], low, high).tolist(),
        )


def _mean(weights: CheckingWeights, values: FloatArray) -> Statistic:
    return Statistic(float(weights.shares @ values), weights.influence(values))


def brier(weights: CheckingWeights, risk: FloatArray) -> Statistic:
    return _mean(weights, (weights.has_event - risk) ** 2)


def skill(weights: CheckingWeights, risk: FloatArray, baseline: FloatArray) -> Statistic:
    """The share of the baseline's Brier score that the model removes."""
    ratio = brier(weights, risk).over(brier(weights, baseline))
    return Statistic(1 - ratio.estimate, -ratio.influence)


def auc(weights: CheckingWeights, risk: FloatArray) -> Statistic:
    """The chance that a patient with the event has the higher risk of two; ties count half."""
    rank, is_case = np.unique(risk, return_inverse=True)[1], weights.has_event
    cases, controls = (np.bincount(rank, weights.shares * own) for own in (is_case, ~is_case))
    if not cases.sum() * controls.sum():
        return Statistic(np.nan, risk * np.nan)
    below = ((np.cumsum(controls) - controls / 2) / controls.sum())[rank]
    above = (1 - (np.cumsum(cases) - cases / 2) / cases.sum())[rank]
    area = float((weights.shares * is_case) @ below / cases.sum())
    slopes = np.where(is_case, (below - area) / cases.sum(), (above - area) / controls.sum())
    return Statistic(area, weights.influence(slopes))


def observed_over_expected(weights: CheckingWeights, risk: FloatArray, level: float) -> Measured:
    """Its interval is symmetric on the log scale."""
    if weights.outcome.entry is None:
        expected = Statistic(float(risk.mean()), (risk - risk.mean()) / len(risk))
    else:  # late entrants are survivors, so a plain mean would not stand for the cohort
        expected = _mean(weights, risk)
    ratio = _mean(weights, 1.0 * weights.has_event).over(expected)
    if not ratio.estimate > 0:
        return Measured(ratio.estimate, np.nan, np.nan)
    factor = float(np.exp(normal_quantile(level) * ratio.se / ratio.estimate))
    return Measured(ratio.estimate, ratio.estimate / factor, ratio.estimate * factor)


def calibration_slope(weights: CheckingWeights, risk: FloatArray) -> Statistic:
    """In a weighted logistic regression on the log-odds. Below 1, the risks are too extreme."""
    log_odds, labels = logit(risk.clip(_EDGE, 1 - _EDGE)), weights.has_event
    design = np.column_stack([np.ones(len(risk)), log_odds - log_odds.mean()])
    likelihood = logistic_likelihood(design, labels, weights.shares * len(risk))
    fit = maximise(likelihood, np.zeros(2), np.zeros(2))
    if not fit.converged:
        return Statistic(np.nan, risk * np.nan)
    direction = np.linalg.inv(fit.information / len(risk))[1]
    slopes = design @ direction * (labels - expit(design @ fit.parameters))
    return Statistic(float(fit.parameters[1]), weights.influence(slopes))


@dataclass(frozen=True)
class Calibration:
    """Risks in groups of similar predictions, from the lowest to the highest."""

    predicted: FloatArray
    observed: FloatArray
    lower: FloatArray
    upper: FloatArray


def calibration(weights: CheckingWeights, risk: FloatArray, level: float) -> Calibration:
    known, shares = weights.shares > 0, weights.shares
    count = int(np.clip(weights.effective_size // _PATIENTS_A_GROUP, _FEWEST_GROUPS, _MOST_GROUPS))
    group = np.searchsorted(np.quantile(risk[known], np.linspace(0, 1, count + 1)[1:-1]), risk)
    members = np.array([group == own for own in np.unique(group[known])]) * shares
    totals = members.sum(axis=1)
    observed = (members @ weights.has_event / totals).clip(0, 1)
    limits = beta_interval(observed, totals**2 / np.sum(members**2, axis=1), level=level)
    return Calibration(members @ risk / totals, observed, *limits)


def net_benefit(weights: CheckingWeights, treated: BoolArray, threshold: float) -> Statistic:
    """True positives less false ones, weighted by the threshold's odds (Vickers et al., 2008).

    The treated get a Kaplan-Meier curve of their own in each stratum, as in the R package dcurves.
    """
    odds, size = threshold / (1 - threshold), len(treated)
    gain = np.where(weights.has_event, 1, -odds) * treated
    if weights.outcome.entry is not None:
        return _mean(weights, gain)
    total, slopes = 0.0, np.zeros(size)
    for stratum, _ in weights.strata:
        if len(rows := stratum[treated[stratum]]):
            fit, events = ProductLimit(weights.outcome[rows], weights.tau), weights.has_event[rows]
            each = float(fit.shares @ events) * (1 + odds) - odds
            slopes[rows] = each + len(rows) * (1 + odds) * fit.influence(1.0 * events)
            total += each * len(rows) / size
    return Statistic(total, (slopes - total) / size)
