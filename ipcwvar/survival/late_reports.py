"""Events that are known for longer than survival is.

A registry hears of a death at once, but of a survivor only at their last visit. Among those who
entered at the same time, the last stretch of follow-up then holds the deaths without the survivors,
and its hazard seems far too high. The thresholds are rules of thumb.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.survival.outcome import CENSORED, Outcome

_MOST_GROUPS = 30
_PATIENTS_A_GROUP = 40
_SHARE_CENSORED_BEFORE_THE_LAST_STRETCH = 0.8  # of the censored in a group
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
        censoring_times = outcome.time[(group == number) & ~has_event]
        if len(censoring_times) >= _FEWEST_CENSORED:
            start = np.quantile(censoring_times, _SHARE_CENSORED_BEFORE_THE_LAST_STRETCH)
            last_stretch_from[group == number] = start

    # The hazard outside the last stretches, which later groups' stretches are compared with.
    is_late = outcome.time > last_stretch_from
    before = Outcome(np.minimum(outcome.time, last_stretch_from), (has_event & ~is_late) * 1)
    event_times, n_events = np.unique(before.time[before.status == 1], return_counts=True)
    if not len(event_times):
        return None
    cumulative_hazard = np.cumsum(n_events / before.at_risk(event_times))

    def hazard_until(times: FloatArray) -> FloatArray:
        return np.interp(times, np.append(0, event_times), np.append(0, cumulative_hazard))

    is_comparable = is_late & (outcome.time <= event_times[-1])
    observed = int(np.sum(has_event & is_comparable))
    expected = float(
        np.sum((hazard_until(outcome.time) - hazard_until(before.time))[is_comparable])
    )
    if observed < max(_FEWEST_LATE_EVENTS, _LEAST_EXCESS * expected):
        return None
    return (
        LateReports(observed, expected) if pdtrc(observed - 1, expected) < _SIGNIFICANCE else None
    )


def _groups_of(entered: FloatArray) -> IntArray:
    """Return a group for each year of entry, or for dates one for each of many short periods."""
    distinct, group = np.unique(entered, return_inverse=True)
    n_groups = min(max(len(entered) // _PATIENTS_A_GROUP, 1), _MOST_GROUPS)
    if len(distinct) <= n_groups:
        return group
    cuts = np.quantile(entered, np.arange(1, n_groups) / n_groups)
    return np.searchsorted(cuts, entered)
