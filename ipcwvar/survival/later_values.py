"""Numbers that behave as if they were recorded after the start of follow-up.

None of this looks at a name, and gaps are passed over. The thresholds are rules of thumb.
"""

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.survival.outcome import CENSORED, Outcome

ANOTHER_TIME = "another time of follow-up"
TIME_WITHIN_FOLLOW_UP = "a time within follow-up"
RUNNING_TOTAL = "a total that grows with follow-up"
EXIT_LESS_ENTRY = "the time from entry to exit"
END_OF_FOLLOW_UP = "where follow-up ends"

FEWEST_TIMES = 8  # distinct values
_FEWEST_IN_A_GROUP = 10
_ROWS_FOR_A_CORRELATION = 400
_MIRRORING_CORRELATION = 0.95

# A time within follow-up would often exceed it, were the two unrelated, but hardly ever does.
_FEWEST_LATE_BY_CHANCE = 10
_TIMES_RARER_THAN_CHANCE = 20

# A running total is about in proportion to the follow-up, for the censored and the events alike.
_LEAST_CORRELATION_OF_A_TOTAL = 0.5
_LEAST_RATIO_OF_TIMES = 1.8
_ELASTICITIES_OF_A_TOTAL = (0.6, 1.5)  # its logarithm's slope in that of the follow-up


def why_later(values: FloatArray, outcome: Outcome) -> str | None:
    """Return what a covariate is if it behaves as recorded later, and else None."""
    if len(pd.unique(values[~np.isnan(values)][: 10 * _ROWS_FOR_A_CORRELATION])) < FEWEST_TIMES:
        return None
    if mirrors_follow_up(values, outcome.time, outcome):
        return ANOTHER_TIME
    if outcome.entry is not None:
        is_late = outcome.entry > 0  # the others' entry is not on record
        time_observed = outcome.time - outcome.entry
        if mirrors_follow_up(np.where(is_late, values, np.nan), time_observed, outcome):
            return EXIT_LESS_ENTRY
        return RUNNING_TOTAL if _is_running_total(values, time_observed, outcome) else None
    if _is_running_total(values, outcome.time, outcome):
        return RUNNING_TOTAL
    return TIME_WITHIN_FOLLOW_UP if stays_within(values, outcome.time) else None


def grows_with_follow_up(values: FloatArray, outcome: Outcome) -> bool:
    """Return whether a number rises with the time followed, be that ended by an event or not."""
    return why_later(values, outcome) in (ANOTHER_TIME, EXIT_LESS_ENTRY, RUNNING_TOTAL)


def ends_of_follow_up(numbers: pd.DataFrame, outcome: Outcome) -> list[object]:
    """Return the columns that exceed another by the follow-up, as the ages at exit and entry do."""
    rows = _spread_evenly(np.arange(len(outcome)))
    sample = numbers.iloc[rows].to_numpy(np.float64, na_value=np.nan)
    is_complete = ~np.isnan(sample).any(axis=0)
    if is_complete.sum() < 2 or not np.ptp(outcome.time[rows]):
        return []
    covariance = np.cov(sample[:, is_complete].T, outcome.time[rows])
    variances = np.diag(covariance)[:-1]
    # A row for each later column, and a column for each earlier one.
    difference_variances = variances[:, None] + variances - 2 * covariance[:-1, :-1]
    with_time = covariance[:-1, -1, None] - covariance[:-1, -1]
    scale = np.sqrt(difference_variances.clip(min=1e-300) * covariance[-1, -1])
    is_follow_up = with_time > _MIRRORING_CORRELATION * scale
    # The earlier of the two must not be the one that mirrors it, as a time left until a date does.
    is_follow_up &= variances < 4 * variances[:, None]
    return list(numbers.columns[is_complete][is_follow_up.any(axis=1)])


def stays_within(values: FloatArray, time: FloatArray) -> bool:
    """Return whether a number stays within the follow-up far more strictly than by its size."""
    is_present = ~np.isnan(values)
    present = values[is_present]
    if not len(present) or present.min() < 0:
        return False
    n_late = np.sum(present > time[is_present])
    if _TIMES_RARER_THAN_CHANCE * n_late > len(present):
        return False
    # Sorted values are looked up several times as fast.
    n_late_by_chance = np.searchsorted(np.sort(time), np.sort(present)).sum() / len(time)
    return bool(n_late_by_chance >= max(_FEWEST_LATE_BY_CHANCE, _TIMES_RARER_THAN_CHANCE * n_late))


def mirrors_follow_up(values: FloatArray, time: FloatArray, outcome: Outcome) -> bool:
    """Return whether a number rises or falls with the ``time`` followed, almost rank for rank.

    It must do so among the events too: a date of entry mirrors only the follow-up of the censored.
    """
    is_present = ~np.isnan(values)
    has_event = is_present & (outcome.status != CENSORED)
    groups = [is_present, has_event] if has_event.sum() >= _FEWEST_IN_A_GROUP else [is_present]
    return all(
        abs(_rank_correlation(values, time, is_member)) > _MIRRORING_CORRELATION
        for is_member in groups
    )


def _is_running_total(values: FloatArray, time: FloatArray, outcome: Outcome) -> bool:
    is_present = ~np.isnan(values)
    if values[is_present].min() < 0:
        return False
    is_censored = outcome.status == CENSORED
    has_event = is_present & ~is_censored
    if has_event.sum() < 2 * _FEWEST_IN_A_GROUP or not _grows_in_proportion(
        values, time, has_event
    ):
        return False
    # A strong risk factor may do that among the events, but says little of when the rest leave.
    is_censored &= is_present
    censored_times = time[is_censored]
    if len(censored_times) < _FEWEST_IN_A_GROUP:
        return False
    return _grows_in_proportion(values, time, is_censored)


def _grows_in_proportion(values: FloatArray, time: FloatArray, is_member: BoolArray) -> bool:
    if _rank_correlation(values, time, is_member) < _LEAST_CORRELATION_OF_A_TOTAL:
        return False
    is_positive = is_member & (values > 0) & (time > 0)
    if is_positive.sum() < _FEWEST_IN_A_GROUP:
        return False
    shortest, longest = np.quantile(time[is_positive], [0.05, 0.95])
    if longest < _LEAST_RATIO_OF_TIMES * shortest:  # as with ages, where a slope says nothing
        return False
    elasticity = np.polyfit(np.log(time[is_positive]), np.log(values[is_positive]), 1)[0]
    least, most = _ELASTICITIES_OF_A_TOTAL
    return bool(least < elasticity < most)


def _rank_correlation(values: FloatArray, time: FloatArray, is_member: BoolArray) -> float:
    """Return Spearman's correlation in some of the members, or 0 if too few or constant."""
    rows = _spread_evenly(np.flatnonzero(is_member))
    value_ranks = _ranks(values[rows])
    time_ranks = _ranks(time[rows])
    if len(rows) < _FEWEST_IN_A_GROUP or not (value_ranks.any() and time_ranks.any()):
        return 0
    return float(np.corrcoef(value_ranks, time_ranks)[0, 1])


def _spread_evenly(rows: IntArray) -> IntArray:
    return rows[:: max(len(rows) // _ROWS_FOR_A_CORRELATION, 1)]


def _ranks(values: FloatArray) -> IntArray:
    """Return how many of the values are smaller than each."""
    return np.searchsorted(np.sort(values), values)
