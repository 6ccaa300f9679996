"""How well predicted risks match censored outcomes at the horizon, each measure with an interval.

Standard errors are from influence functions, and allow for estimating the weights (Blanche et al.,
2015). They hold the predictions fixed, and allow for sampling weights and clusters.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.newton import logistic_likelihood, maximise
from ipcwvar.survival.product_limit import ProductLimit
from ipcwvar.survival.sampling import weighted_quantiles
from ipcwvar.variance.intervals import beta_interval, normal_quantile, student_quantile

_LEAST_RISK = 1e-4  # how near a risk may come to 0 or 1, so that its log-odds stay moderate

# Intervals widen if fewer heavy weights than this decide them. At the fewest, they say nothing.
_ENOUGH_WEIGHTS = 20
_FEWEST_WEIGHTS = 1.5
_LARGEST_LOG_RATIO = 10

# The groups of a calibration plot.
_PATIENTS_PER_GROUP = 60  # effective patients
_FEWEST_GROUPS = 3
_MOST_GROUPS = 10


class MeasureWithLimits(NamedTuple):
    """A measure of quality with its confidence limits."""

    estimate: float
    lower: float
    upper: float


@dataclass(frozen=True)
class Statistic:
    """An estimate, with its derivative in each patient's frequency.

    Differences and ratios carry their influences along, and so have a standard error too.
    """

    estimate: float
    influence: FloatArray
    weights: CheckingWeights  # of those patients, with their clusters

    @property
    def se(self) -> float:
        """The standard error of the estimate."""
        by_cluster = self.weights.outcome.sum_by_cluster(self.influence)
        n_clusters = len(by_cluster)
        return float(np.sqrt(np.sum(by_cluster**2) * n_clusters / max(n_clusters - 1, 1)))

    def half_width(self, level: float) -> float:
        """Return how far the Wald limits lie from the estimate."""
        return _critical_value(self.weights, level) * self.se

    def __sub__(self, subtrahend: "Statistic") -> "Statistic":
        difference = self.estimate - subtrahend.estimate
        return Statistic(difference, self.influence - subtrahend.influence, self.weights)

    def over(self, denominator: "Statistic") -> "Statistic":
        """Return this statistic divided by ``denominator``; NaN unless that is positive."""
        if not denominator.estimate > 0:
            return undefined(self.weights)
        ratio = self.estimate / denominator.estimate
        influence = (self.influence - ratio * denominator.influence) / denominator.estimate
        return Statistic(ratio, influence, self.weights)

    def interval(
        self, level: float, low: float = -np.inf, high: float = np.inf
    ) -> MeasureWithLimits:
        """Return the estimate with its Wald limits, cut off at ``low`` and ``high``."""
        half_width = self.half_width(level)
        limits = [self.estimate - half_width, self.estimate + half_width]
        lower, upper = np.clip(limits, low, high).tolist()
        return MeasureWithLimits(self.estimate, lower, upper)


def _critical_value(weights: CheckingWeights, level: float) -> float:
    """Return z, or more where a standard error comes from a few clusters or a few heavy weights."""
    critical_value = normal_quantile(level)
    if weights.outcome.cluster is not None:
        critical_value = student_quantile(level, weights.outcome.n_clusters)
    if weights.n_decisive >= _ENOUGH_WEIGHTS:
        return critical_value
    # The few pull the estimate towards themselves, so their spread around it is too small as well.
    n_decisive = max(weights.n_decisive, _FEWEST_WEIGHTS)
    for_few_weights = student_quantile(level, n_decisive) * np.sqrt(n_decisive / (n_decisive - 1))
    return max(critical_value, float(for_few_weights))


def undefined(weights: CheckingWeights) -> Statistic:
    """Return the statistic that stands for one which these patients do not define."""
    return Statistic(np.nan, np.full(len(weights.checked), np.nan), weights)


def _weighted_mean(weights: CheckingWeights, values: FloatArray) -> Statistic:
    return Statistic(float(weights.shares @ values), weights.influence(values), weights)


def _mean_of_everyone(weights: CheckingWeights, values: FloatArray) -> Statistic:
    """Return the mean of values that the censored have too, under the sampling weights alone."""
    shares = weights.sampling_weights / len(values)
    mean = float(shares @ values)
    return Statistic(mean, shares * (values - mean), weights)


def risk_gap(weights: CheckingWeights, risk: FloatArray, is_member: BoolArray) -> Statistic:
    """Return the observed risk of some of the patients, less their mean predicted risk."""
    gap = _weighted_mean(weights, is_member * (weights.has_event - risk))
    return gap.over(_weighted_mean(weights, is_member.astype(float)))


def brier(weights: CheckingWeights, risk: FloatArray) -> Statistic:
    """Return the Brier score: the weighted mean squared error of the predicted risks."""
    return _weighted_mean(weights, (weights.has_event - risk) ** 2)


def skill(weights: CheckingWeights, risk: FloatArray, baseline: FloatArray) -> Statistic:
    """Return the Brier skill: the share of the baseline's Brier score that the model removes."""
    ratio = brier(weights, risk).over(brier(weights, baseline))
    return replace(ratio, estimate=1 - ratio.estimate, influence=-ratio.influence)


def observed_over_expected(
    weights: CheckingWeights, risk: FloatArray, level: float
) -> MeasureWithLimits:
    """Return the observed risk over the mean predicted, with limits symmetric on the log scale."""
    if weights.outcome.entry is None:
        expected = _mean_of_everyone(weights, risk)
    else:  # late entrants are survivors, so a plain mean would not stand for the cohort
        expected = _weighted_mean(weights, risk)
    observed = _weighted_mean(weights, weights.has_event.astype(float))
    ratio = observed.over(expected)
    if not ratio.estimate > 0:
        return MeasureWithLimits(ratio.estimate, np.nan, np.nan)
    error_factor = float(np.exp(min(ratio.half_width(level) / ratio.estimate, _LARGEST_LOG_RATIO)))
    return MeasureWithLimits(
        ratio.estimate, ratio.estimate / error_factor, ratio.estimate * error_factor
    )


def calibration_slope(weights: CheckingWeights, risk: FloatArray) -> Statistic:
    """Return the slope of a weighted logistic regression of the event on the predicted log-odds.

    Below 1, the risks are too extreme. It is NaN if the regression does not converge.
    """
    n_patients = len(risk)
    log_odds = logit(risk.clip(_LEAST_RISK, 1 - _LEAST_RISK))
    design = np.column_stack([np.ones(n_patients), log_odds - log_odds.mean()])
    likelihood = logistic_likelihood(design, weights.has_event, weights.shares * n_patients)
    maximum = maximise(likelihood, start=np.zeros(2), penalty=np.zeros(2))
    if not maximum.converged:
        return undefined(weights)
    residuals = weights.has_event - expit(design @ maximum.parameters)
    inverse_information = np.linalg.inv(maximum.information / n_patients)
    slope_in_weight = design @ inverse_information[1] * residuals
    slope = float(maximum.parameters[1])
    return Statistic(slope, weights.influence(slope_in_weight), weights)


@dataclass(frozen=True)
class Calibration:
    """The predicted and the observed risk in some groups of patients."""

    predicted: FloatArray
    observed: FloatArray
    lower: FloatArray  # the limits of the observed risk
    upper: FloatArray


def calibration(weights: CheckingWeights, risk: FloatArray, level: float) -> Calibration:
    """Return the predicted and the observed risk in groups cut at quantiles of ``risk``."""
    known = weights.shares > 0
    n_affordable = weights.effective_size // _PATIENTS_PER_GROUP
    n_groups = int(np.clip(n_affordable, _FEWEST_GROUPS, _MOST_GROUPS))
    shares = np.linspace(0, 1, n_groups + 1)[1:-1]
    if weights.outcome.weight is None:
        cuts = np.quantile(risk[known], shares)
    else:
        cuts = weighted_quantiles(risk[known], weights.sampling_weights[known], shares)
    group_of_patient = np.searchsorted(cuts, risk)
    groups = np.unique(group_of_patient[known])
    return calibration_in_groups(weights, risk, group_of_patient == groups[:, None], level)


def calibration_in_groups(
    weights: CheckingWeights, risk: FloatArray, is_member: BoolArray, level: float
) -> Calibration:
    """Return the predicted and the observed risk. ``is_member`` has shape (groups, patients)."""
    member_weights = is_member * weights.shares
    group_weights = member_weights.sum(axis=1)
    predicted = member_weights @ risk / group_weights
    observed = (member_weights @ weights.has_event / group_weights).clip(0, 1)
    effective_sizes = group_weights**2 / np.sum(member_weights**2, axis=1)
    if not weights.outcome.is_simple_sample:
        for position in np.flatnonzero((observed > 0) & (observed < 1)):
            effective_sizes[position] = _size_of_an_equal_sample(
                weights, is_member[position], level
            )
    lower, upper = beta_interval(observed, effective_sizes, level=level)
    return Calibration(predicted, observed, lower, upper)


def _size_of_an_equal_sample(weights: CheckingWeights, is_member: BoolArray, level: float) -> float:
    """Return how many independent patients would tell a group's observed risk as precisely."""
    events = _weighted_mean(weights, (is_member & weights.has_event).astype(float))
    risk = events.over(_weighted_mean(weights, is_member.astype(float)))
    variance = (risk.half_width(level) / normal_quantile(level)) ** 2
    n_members = int(is_member.sum())
    # Weights that favour the cases can beat a simple sample, but clusters that agree cannot.
    most = n_members if weights.outcome.cluster is not None else np.inf
    return min(risk.estimate * (1 - risk.estimate) / variance, most) if variance else n_members


def net_benefit(weights: CheckingWeights, treated: BoolArray, threshold: float) -> Statistic:
    """Return the net benefit per patient of treating those in ``treated`` (Vickers et al., 2008).

    It is the true positives less the false ones, which are weighted by the threshold's odds. The
    treated get a Kaplan-Meier curve of their own in each stratum, as in the R package dcurves.
    """
    odds = threshold / (1 - threshold)
    if weights.outcome.entry is not None:
        return _weighted_mean(weights, np.where(weights.has_event, 1, -odds) * treated)
    n_patients = len(treated)
    sampling_weights = weights.sampling_weights
    benefit = 0.0
    contributions = np.zeros(n_patients)
    for stratum, _ in weights.strata:
        rows = stratum[treated[stratum]]
        if not len(rows):
            continue
        product_limit = ProductLimit(weights.outcome[rows], weights.tau)
        event = weights.has_event[rows]
        observed_risk = float(product_limit.shares @ event)
        risk_influence = product_limit.influence(event.astype(float))
        benefit_per_treated = observed_risk * (1 + odds) - odds
        n_treated = sampling_weights[rows].sum()
        through_size = sampling_weights[rows] * benefit_per_treated
        contributions[rows] = through_size + n_treated * (1 + odds) * risk_influence
        benefit += benefit_per_treated * n_treated / n_patients
    influence = (contributions - sampling_weights * benefit) / n_patients
    return Statistic(benefit, influence, weights)
