"""Whether censoring depends on the covariates, and who could not have been followed to the horizon.

Both break IPC weights. The second is what a closing date does: among recent patients only those
with the event have a label, and no weight can stand in for a group that has no survivor.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, pdtrc

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.survival.late_reports import LateReports, find_late_reports
from ipcwvar.survival.later_values import grows_with_follow_up
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.survival.product_limit import ProductLimit

_FALSE_ALARM_RATE = 0.01  # of each of the two tests, over all covariates
_FEWEST_CENSORED = 5  # in a cohort, or beyond a limit, for anything to be concluded

# The test for a trend in censoring.
_SMALLEST_EFFECT = 0.1  # on the log hazard of censoring, for one SD of a covariate
_LARGEST_Z_SCORE = 3  # a covariate is cut off at so many SDs, so that no outlier decides
_LEAST_DIVISOR = 1e-12

# The test for a limit of follow-up.
_TRIES_PER_FEATURE = 20  # Bonferroni's divisor, since a limit's place is chosen from the data
_LEAST_UNACCOUNTED = 0.05  # the share beyond a limit whose fate must be unknown
_CENSORED_PER_STRAY = 200  # one long follow-up among so many is taken for a slip in the data
_COST_OF_A_STRAY = _CENSORED_PER_STRAY / 4  # in censored patients that it must uncover

# A few patients at the end of an ordinary covariate's range can all leave early by chance.
_FEWEST_CENSORED_WITHOUT_A_REASON = 30

# What can be a time of entry, by its correlation with the times of censoring.
_LEAST_CORRELATION_OF_AN_ENTRY = 0.5
_LEAST_CORRELATION_OF_A_YEAR = 0.2
_FIRST_YEAR = 1900
_LAST_YEAR = 2100

# The log-rank tree whose leaves are the strata.
_FEWEST_IN_A_STRATUM = 30
_DEEPEST_SPLIT = 5
_LEAST_CHI_SQUARE = 10.0  # of a split


class FollowUpLimit(NamedTuple):
    """Nobody was followed to the horizon whose feature, times ``sign``, is above ``bound``."""

    feature: int
    sign: int  # 1 for the upper end of the feature's range, -1 for the lower
    bound: float

    def excludes(self, features: FloatArray) -> BoolArray:
        """Return which patients lie beyond this limit."""
        return self.sign * features[:, self.feature] > self.bound


@dataclass(frozen=True)
class CensoringPattern:
    """The features on which censoring depends, and the limits of follow-up that they set."""

    depends_on: tuple[int, ...] = ()  # features, the strongest first
    limits: tuple[FollowUpLimit, ...] = ()
    times_of_entry: tuple[int, ...] = ()  # those of the features that can be one
    late_reports: LateReports | None = None

    def beyond_follow_up(self, features: FloatArray) -> BoolArray:
        """Return which patients lie beyond any of the limits."""
        beyond = np.zeros(len(features), bool)
        for limit in self.limits:
            beyond |= limit.excludes(features)
        return beyond


def censoring_pattern(features: FloatArray, outcome: Outcome, tau: float) -> CensoringPattern:
    """Return how censoring before ``tau`` depends on ``features``, shape (patients, features)."""
    censored, expected = _observed_and_expected_censoring(outcome, tau)
    if censored.sum() < _FEWEST_CENSORED or not features.shape[1]:
        return CensoringPattern()
    columns = np.ascontiguousarray(features.T)
    limits = _follow_up_limits(columns, outcome, tau, censored, expected)
    with_limit = [limit.feature for limit in limits]
    with_trend = _features_with_trend(columns, censored, expected, outcome)
    depends_on = tuple(dict.fromkeys(with_limit + with_trend))
    later = [feature for feature in depends_on if grows_with_follow_up(columns[feature], outcome)]
    if later:  # it is no cause of censoring, and checking within its strata would hide the leak
        return censoring_pattern(features * ~np.isin(np.arange(len(columns)), later), outcome, tau)
    times_of_entry = tuple(
        feature for feature in depends_on if can_be_a_time_of_entry(columns[feature], outcome)
    )
    late_reports = None
    if times_of_entry:
        late_reports = find_late_reports(columns[times_of_entry[0]], outcome)
    return CensoringPattern(depends_on, limits, times_of_entry, late_reports)


def can_be_a_time_of_entry(column: FloatArray, outcome: Outcome) -> bool:
    """Return whether a feature largely decides how long the censored were followed."""
    is_censored = (outcome.status == CENSORED) & ~np.isnan(column)
    values = column[is_censored]
    times = outcome.time[is_censored]
    if outcome.entry is not None:
        times = times - outcome.entry[is_censored]
    if len(values) < _FEWEST_CENSORED or not (np.ptp(values) and np.ptp(times)):
        return False
    correlation = np.corrcoef(values, times)[0, 1]
    if values.min() >= _FIRST_YEAR and values.max() <= _LAST_YEAR:
        return bool(correlation < -_LEAST_CORRELATION_OF_A_YEAR)
    return bool(abs(correlation) > _LEAST_CORRELATION_OF_AN_ENTRY)


def _observed_and_expected_censoring(outcome: Outcome, tau: float) -> tuple[BoolArray, FloatArray]:
    """Return who was censored before ``tau``, and each patient's expected number of censorings.

    That is the Nelson-Aalen hazard of censoring, summed over the patient's time at risk.
    """
    censored = outcome.censored_before(tau)
    weights = outcome.sampling_weights
    steps, step_of_censored = np.unique(outcome.time[censored], return_inverse=True)
    n_censored = np.bincount(step_of_censored, weights[censored])
    first, stop = outcome.steps_at_risk(steps)
    # Events leave before the censorings tied with them.
    stop = np.where(outcome.status == CENSORED, stop, np.searchsorted(steps, outcome.time))
    n_entering = np.bincount(first, weights, len(steps) + 1)
    n_leaving = np.bincount(stop, weights, len(steps) + 1)
    n_at_risk = np.cumsum(n_entering - n_leaving)[:-1].clip(min=weights.min())
    cumulative_hazard = np.append(0, np.cumsum(n_censored / n_at_risk))
    return censored, cumulative_hazard[stop] - cumulative_hazard[first]


def log_rank_trend(
    columns: FloatArray, event: BoolArray, expected: FloatArray, outcome: Outcome
) -> tuple[FloatArray, FloatArray]:
    """Return each feature's |z| in a log-rank test for trend, and its |log hazard ratio| per SD.

    ``columns`` has shape (features, patients). ``expected`` is each patient's expected number of
    events if no feature matters. ``outcome`` gives the sampling weights and the clusters.
    """
    weights = outcome.sampling_weights
    residuals = weights * (event - expected)
    expected = weights * expected
    z_scores = columns - columns.mean(axis=1, keepdims=True)
    sd = np.sqrt(np.einsum("ij,ij->i", z_scores, z_scores) / len(expected))
    z_scores /= np.where(sd > 0, sd, 1)[:, None]
    z_scores.clip(-_LARGEST_Z_SCORE, _LARGEST_Z_SCORE, out=z_scores)
    z_scores -= (z_scores @ expected / max(expected.sum(), _LEAST_DIVISOR))[:, None]
    score = np.abs(z_scores @ residuals)
    if outcome.cluster is None:
        robust_variance = np.einsum("ij,ij,j->i", z_scores, z_scores, residuals**2)
    else:
        robust_variance = np.sum(outcome.sum_by_cluster((z_scores * residuals).T) ** 2, axis=0)
    model_variance = np.square(z_scores, out=z_scores) @ expected  # in place: it may be large
    # For a rare value, the model's variance is too small.
    variance = np.maximum(model_variance, robust_variance).clip(min=_LEAST_DIVISOR)
    information = variance if outcome.is_simple_sample else model_variance.clip(min=_LEAST_DIVISOR)
    return score / np.sqrt(variance), score / information


def _features_with_trend(
    columns: FloatArray, censored: BoolArray, expected: FloatArray, outcome: Outcome
) -> list[int]:
    """Return the features along which censoring clearly rises or falls, the strongest first."""
    statistics, effects = log_rank_trend(columns, censored, expected, outcome)
    critical_z = -ndtri(_FALSE_ALARM_RATE / 2 / len(columns))  # with Bonferroni's correction
    has_trend = (statistics > critical_z) & (effects >= _SMALLEST_EFFECT)
    return [int(feature) for feature in np.argsort(-statistics) if has_trend[feature]]


def _follow_up_limits(
    columns: FloatArray, outcome: Outcome, tau: float, censored: BoolArray, expected: FloatArray
) -> tuple[FollowUpLimit, ...]:
    """Return the ends of features' ranges where nobody reaches ``tau`` and too many are censored.

    The limit with the most censored patients is tested first. Each later one is tested only on
    the patients that the accepted limits leave.
    """
    reaches_tau = outcome.time >= tau
    if not reaches_tau.any():
        return ()
    features = columns.T
    candidates = _candidate_limits(columns, reaches_tau, censored)
    candidates.sort(key=lambda limit: -np.count_nonzero(limit.excludes(features) & censored))
    significance_level = _FALSE_ALARM_RATE / _TRIES_PER_FEATURE / len(columns)

    limits = []
    remaining = np.ones(len(outcome), bool)
    for limit in candidates:
        beyond = limit.excludes(features) & remaining
        if not _is_over_censored(censored[beyond], expected[beyond], significance_level):
            continue
        has_reason = can_be_a_time_of_entry(columns[limit.feature], outcome)
        if not has_reason and censored[beyond].sum() < _FEWEST_CENSORED_WITHOUT_A_REASON:
            continue
        # A stray who reaches the horizon would account for everyone, and so must not count.
        has_stray = reaches_tau[beyond].any()
        if has_stray or ProductLimit(outcome[beyond], tau).unsupported > _LEAST_UNACCOUNTED:
            limits.append(limit)
            remaining &= ~beyond
            if not censored[remaining].any():
                break
            expected = np.zeros(len(outcome))
            expected[remaining] = _observed_and_expected_censoring(outcome[remaining], tau)[1]
    return tuple(limits)


def _candidate_limits(
    columns: FloatArray, reaches_tau: BoolArray, censored: BoolArray
) -> list[FollowUpLimit]:
    """Return the ends of features' ranges that hold several censored patients and no survivor."""
    reaching_rows = np.flatnonzero(reaches_tau)
    censored_rows = np.flatnonzero(censored)
    candidates = []
    for feature, column in enumerate(columns):
        sorted_reaching = np.sort(column[reaching_rows])
        sorted_censored = np.sort(column[censored_rows])
        for sign in (1, -1):
            reaching_values = sign * sorted_reaching[::sign]
            censored_values = sign * sorted_censored[::sign]
            largest = _largest_reaching_value(reaching_values, censored_values)
            if censored_values[-_FEWEST_CENSORED] > largest:
                # Halfway to the next value, so that a saved model holds no patient's value.
                values = sign * column
                next_value = float(np.min(values, where=values > largest, initial=np.inf))
                candidates.append(FollowUpLimit(feature, sign, (largest + next_value) / 2))
    return candidates


def _largest_reaching_value(reaching_values: FloatArray, censored_values: FloatArray) -> float:
    """Return the largest value among those who reach the horizon, a few strays aside.

    Both arguments are sorted.
    """
    most_strays = min(len(censored_values) // _CENSORED_PER_STRAY, len(reaching_values) - 1)
    bounds = reaching_values[::-1][: most_strays + 1]
    if not most_strays:
        return float(bounds[0])
    n_strays = np.arange(len(bounds))
    n_beyond = len(censored_values) - np.searchsorted(censored_values, bounds, side="right")
    # A stray must hide many censored patients, or the bound would only creep inwards.
    gain = n_beyond - _COST_OF_A_STRAY * n_strays
    allowed = n_beyond >= _CENSORED_PER_STRAY * n_strays
    return float(bounds[np.argmax(np.where(allowed, gain, -np.inf))])


def _is_over_censored(censored: BoolArray, expected: FloatArray, significance_level: float) -> bool:
    """Return whether a Poisson test finds more of these patients censored than was expected."""
    n_censored = censored.sum()
    if n_censored < _FEWEST_CENSORED:
        return False
    # Chosen for having no survivor, a group looks over-censored by chance: by about one.
    # So this is the chance of at least n − 1, which is that of more than n − 2.
    p_value = pdtrc(n_censored - 2, expected.sum())
    return bool(p_value < significance_level)


def censoring_strata(
    features: FloatArray, outcome: Outcome, tau: float, pattern: CensoringPattern
) -> list[IntArray]:
    """Return groups of rows within which censoring does not seem to depend on the covariates.

    They are the leaves of a log-rank tree, split first at the limits of follow-up.
    """
    beyond = pattern.beyond_follow_up(features)
    split_features = features[:, list(pattern.depends_on)]

    def leaves(rows: IntArray, depth: int) -> list[IntArray]:
        if depth >= _DEEPEST_SPLIT:
            return [rows]
        goes_left = _best_split(split_features[rows], outcome[rows], tau)
        if goes_left is None:
            return [rows]
        return leaves(rows[goes_left], depth + 1) + leaves(rows[~goes_left], depth + 1)

    strata = []
    for side in (~beyond, beyond):
        if side.any():
            strata += leaves(np.flatnonzero(side), 0)
    return strata


def _best_split(features: FloatArray, outcome: Outcome, tau: float) -> BoolArray | None:
    """Return who goes left at the cut where censoring differs most; None if it hardly differs."""
    censored, expected = _observed_and_expected_censoring(outcome, tau)
    weights = outcome.sampling_weights
    weights = weights / np.mean(weights**2)  # they then sum to Kish's effective sample size
    observed = weights * censored
    expected = weights * expected
    total_expected = expected.sum()
    if not total_expected > 0:
        return None
    best_chi_square = _LEAST_CHI_SQUARE
    goes_left = None
    for column in features.T:
        order = np.argsort(column, kind="stable")
        cuts = np.flatnonzero(np.diff(column[order]) > 0)
        cuts = cuts[(cuts >= _FEWEST_IN_A_STRATUM) & (cuts < len(order) - _FEWEST_IN_A_STRATUM)]
        expected_left = np.cumsum(expected[order])[cuts]
        excess_left = np.cumsum(observed[order])[cuts] - expected_left
        variance = expected_left * (total_expected - expected_left) / total_expected
        chi_square = excess_left**2 / variance.clip(min=1)
        if len(cuts) and chi_square.max() > best_chi_square:
            best_chi_square = chi_square.max()
            last_left_row = order[cuts[chi_square.argmax()]]
            goes_left = column <= column[last_left_row]
    return goes_left
