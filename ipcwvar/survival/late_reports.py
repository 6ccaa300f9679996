"""Events that are known for longer than survival is.

A registry hears of a death at once, but of a survivor only at their last visit. Among those who
entered at the same time, the last stretch of follow-up then holds the deaths without the survivors,
and its hazard seems far too high. The thresholds are rules of thumb.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import betainc

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.survival.product_limit import kaplan_meier

_MOST_GROUPS = 30
_PATIENTS_A_GROUP = 40
_STILL_FOLLOWED_IN_THE_LAST_STRETCH = 0.3  # the chance of that, in a group
_FEWEST_CENSORED = 10

_FEWEST_LATE_EVENTS = 5
_LEAST_EXCESS = 3  # observed over expected
_SIGNIFICANCE = 1e-4


class LateReports(NamedTuple):
    """The events in the last stretch of each group's follow-up, and how many were expected."""

    observed: int
    expected: float


def find_late_reports(entered: FloatArray, outcome: Outcome) -> LateReports | None:
    """Return the excess of late events, if there is one. ``entered`` orders the times of entry."""
    if outcome.entry is not None:
        return None
    group = _groups_of(entered)
    has_event = outcome.status != CENSORED
    last_stretch_from = np.full(len(outcome), np.inf)
    for number in range(group.max() + 1):
        last_stretch_from[group == number] = _start_of_last_stretch(outcome[group == number])

    # Each event time compares those who are in their last stretch with those who are not yet.
    event_times, step_of_event = np.unique(outcome.time[has_event], return_inverse=True)
    is_late = outcome.time > last_stretch_from
    not_yet = Outcome(np.minimum(outcome.time, last_stretch_from), outcome.status)
    n_at_risk = outcome.at_risk(event_times)
    n_not_yet = not_yet.at_risk(event_times)
    is_comparable = n_not_yet[step_of_event] > 0
    late_shares = (1 - n_not_yet / n_at_risk)[step_of_event][is_comparable]
    are_late = is_late[has_event][is_comparable]
    observed = int(are_late.sum())
    # At the others' hazard.
    expected = float(np.sum((late_shares / (1 - late_shares))[~are_late]))
    if observed < max(_FEWEST_LATE_EVENTS, _LEAST_EXCESS * expected):
        return None
    # As in the log-rank test, an event is late with the late patients' share of those at risk.
    p_value = _chance_of_at_least(observed, late_shares)
    return LateReports(observed, expected) if p_value < _SIGNIFICANCE else None


def _start_of_last_stretch(group: Outcome) -> float:
    """Return when most of a group's follow-up has ended, by the Kaplan-Meier curve of censoring.

    That looks only at the past. A quantile of the censoring times would come earlier by chance
    wherever many events follow it, and so make them look too many.
    """
    curve = kaplan_meier(replace(group, weight=None), group.status == CENSORED)
    has_begun = (curve.survival[1:] <= _STILL_FOLLOWED_IN_THE_LAST_STRETCH) & (
        np.cumsum(curve.n_events) >= _FEWEST_CENSORED
    )
    return float(curve.times[has_begun][0]) if has_begun.any() else np.inf


def _chance_of_at_least(count: int, chances: FloatArray) -> float:
    """Return the tail of a sum of unequal coins, by the binomial with its mean and variance."""
    chance = chances @ chances / chances.sum()
    n_coins = chances.sum() / chance
    return float(betainc(count, max(n_coins - count, 0) + 1, chance))


def _groups_of(entered: FloatArray) -> IntArray:
    """Return a group for each year of entry, or for dates one for each of many short periods."""
    distinct, group = np.unique(entered, return_inverse=True)
    n_groups = min(max(len(entered) // _PATIENTS_A_GROUP, 1), _MOST_GROUPS)
    if len(distinct) <= n_groups:
        return group
    cuts = np.quantile(entered, np.arange(1, n_groups) / n_groups)
    return np.searchsorted(cuts, entered)
