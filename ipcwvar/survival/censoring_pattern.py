"""Whether censoring depends on the covariates, and who could not have been followed to the horizon.

Both break IPC weights. The second is what a closing date does: among recent patients only those
with the event have a label, and no weight can stand in for a group that has no survivor.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, pdtrc

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.survival.product_limit import ProductLimit

_FALSE_ALARMS = 0.01  # of each of the two tests, over all covariates
_SMALLEST_EFFECT = 0.1  # on the log hazard of censoring, for one SD of a covariate
_CENSORED_FOR_A_STRAY = 200  # one long follow-up among so many is taken for a slip in the data
_FEWEST_CENSORED = 5
_FEWEST_IN_A_STRATUM, _DEEPEST_SPLIT, _SPLIT_STATISTIC = 30, 5, 10.0


class FollowUpLimit(NamedTuple):
    """Nobody was followed to the horizon whose feature, times ``sign``, is above ``bound``."""

    feature: int
    sign: int
    bound: float

    def excludes(self, features: FloatArray) -> BoolArray:
        return self.sign * features[:, self.feature] > self.bound


@dataclass(frozen=True)
class CensoringPattern:
    depends_on: tuple[int, ...] = ()  # features, the strongest first
    limits: tuple[FollowUpLimit, ...] = ()

    def beyond_follow_up(self, features: FloatArray) -> BoolArray:
        beyond = np.zeros(len(features), bool)
        for limit in self.limits:
            beyond |= limit.excludes(features)
        return beyond


def _censorings(outcome: Outcome, tau: float) -> tuple[BoolArray, FloatArray]:
    """Who was censored before ``tau``, and how often that was to be expected in their time."""
    censored = outcome.censored_before(tau)
    steps, counts = np.unique(outcome.time[censored], return_counts=True)
    first, stop = outcome.steps_at_risk(steps)
    # Events leave before the censorings tied with them.
    stop = np.where(outcome.status == CENSORED, stop, np.searchsorted(steps, outcome.time))
    at_risk = np.cumsum(
        np.subtract(*(np.bincount(own, minlength=len(steps) + 1) for own in (first, stop)))
    )
    cumulative = np.append(0, np.cumsum(counts / at_risk[:-1].clip(min=1)))
    return censored, cumulative[stop] - cumulative[first]


def censoring_pattern(features: FloatArray, outcome: Outcome, tau: float) -> CensoringPattern:
    censored, expected = _censorings(outcome, tau)
    if censored.sum() < _FEWEST_CENSORED or not features.shape[1]:
        return CensoringPattern()
    columns = np.ascontiguousarray(features.T)
    limits = _limits(columns, outcome, tau, censored, expected)
    dependent = [limit.feature for limit in limits] + _dependent(columns, censored, expected)
    return CensoringPattern(tuple(dict.fromkeys(dependent)), limits)


def trend_statistics(
    columns: FloatArray, happened: BoolArray, expected: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """For each line of ``columns``: |z| of a log-rank test, and the log hazard ratio for an SD."""
    z = columns - columns.mean(axis=1, keepdims=True)
    spread = np.sqrt(np.einsum("ij,ij->i", z, z) / len(expected))
    z /= np.where(spread > 0, spread, 1)[:, None]
    z.clip(-3, 3, out=z)
    z -= (z @ expected / max(expected.sum(), 1e-12))[:, None]
    residuals = happened - expected
    score, squares = np.abs(z @ residuals), np.square(z, out=z)
    # The second variance guards against a rare value, for which the first is too small.
    variance = np.maximum(squares @ expected, squares @ residuals**2).clip(min=1e-12)
    return score / np.sqrt(variance), score / variance


def _dependent(columns: FloatArray, censored: BoolArray, expected: FloatArray) -> list[int]:
    """With Bonferroni's correction."""
    statistics, effects = trend_statistics(columns, censored, expected)
    found = (statistics > -ndtri(_FALSE_ALARMS / 2 / len(columns))) & (effects >= _SMALLEST_EFFECT)
    return [int(own) for own in np.argsort(-statistics) if found[own]]


def _limits(
    columns: FloatArray, outcome: Outcome, tau: float, censored: BoolArray, expected: FloatArray
) -> tuple[FollowUpLimit, ...]:
    """Ends of a feature's range in which nobody reaches ``tau``, and far too many are censored."""
    reached, found = outcome.time >= tau, []
    if not reached.any():
        return ()
    groups = np.flatnonzero(reached), np.flatnonzero(censored)
    for feature, column in enumerate(columns):
        ordered = [np.sort(column[rows]) for rows in groups]
        for sign in (1, -1):
            of_reached, of_censored = (sign * own[::sign] for own in ordered)
            bound = _last_reached(of_reached, of_censored)
            if of_censored[-_FEWEST_CENSORED] > bound:
                # Halfway to the next value, so that a saved model holds no patient's own.
                nearest = np.min(sign * column, where=sign * column > bound, initial=np.inf)
                found.append(FollowUpLimit(feature, sign, (bound + float(nearest)) / 2))
    limits, unexplained = [], np.ones(len(outcome), bool)
    for limit in sorted(
        found, key=lambda own: -np.count_nonzero(own.excludes(columns.T) & censored)
    ):
        rows = limit.excludes(columns.T) & unexplained
        # Chosen for having no survivor, a group looks over-censored by chance: by about one.
        chance = pdtrc(max(censored[rows].sum() - 2, 0), expected[rows].sum()) if rows.any() else 1
        is_real = censored[rows].sum() >= _FEWEST_CENSORED and chance < _FALSE_ALARMS / 20 / len(
            columns
        )
        if is_real and ProductLimit(outcome[rows], tau).unaccounted + reached[rows].any() > 0.05:
            limits.append(limit)
            unexplained &= ~rows
            if not censored[unexplained].any():
                break
            expected = np.zeros(len(outcome))
            expected[unexplained] = _censorings(outcome[unexplained], tau)[1]
    return tuple(limits)


def _last_reached(of_reached: FloatArray, of_censored: FloatArray) -> float:
    """The largest value among those who reach the horizon, a few strays aside. Both are sorted."""
    strays = min(len(of_censored) // _CENSORED_FOR_A_STRAY, len(of_reached) - 1)
    top = of_reached[::-1][: strays + 1]
    if not strays:
        return float(top[0])
    beyond = len(of_censored) - np.searchsorted(of_censored, top, side="right")
    # A stray must hide many censored patients, or the bound would only creep inwards.
    gain = beyond - _CENSORED_FOR_A_STRAY / 4 * np.arange(len(top))
    allowed = beyond >= _CENSORED_FOR_A_STRAY * np.arange(len(top))
    return float(top[np.argmax(np.where(allowed, gain, -np.inf))])


def censoring_strata(
    features: FloatArray, outcome: Outcome, tau: float, pattern: CensoringPattern
) -> list[IntArray]:
    """Groups of rows within which censoring does not seem to depend on the covariates.

    They are the leaves of a log-rank tree, split first at the limits of follow-up.
    """
    beyond, columns = pattern.beyond_follow_up(features), features[:, list(pattern.depends_on)]

    def leaves(rows: IntArray, depth: int) -> list[IntArray]:
        left = _best_split(columns[rows], outcome[rows], tau) if depth < _DEEPEST_SPLIT else None
        if left is None:
            return [rows]
        return leaves(rows[left], depth + 1) + leaves(rows[~left], depth + 1)

    return [
        own for side in (~beyond, beyond) if side.any() for own in leaves(np.flatnonzero(side), 0)
    ]


def _best_split(columns: FloatArray, outcome: Outcome, tau: float) -> BoolArray | None:
    censored, expected = _censorings(outcome, tau)
    best, left, total = _SPLIT_STATISTIC, None, expected.sum()
    for column in columns.T if total > 0 else ():
        order = np.argsort(column, kind="stable")
        cuts = np.flatnonzero(np.diff(column[order]) > 0)
        cuts = cuts[(cuts >= _FEWEST_IN_A_STRATUM) & (cuts < len(order) - _FEWEST_IN_A_STRATUM)]
        below = np.cumsum(expected[order])[cuts]
        excess = np.cumsum(censored[order])[cuts] - below
        statistic = excess**2 / (below * (total - below) / total).clip(min=1)
        if len(cuts) and statistic.max() > best:
            best, left = statistic.max(), column <= column[order[cuts[statistic.argmax()]]]
    return left
