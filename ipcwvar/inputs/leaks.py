"""Covariates that seem to have been recorded after the outcome, and so give it away."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, IntArray
from ipcwvar.errors import quoted, subject
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.encoding import category_keys
from ipcwvar.inputs.later_values import ends_of_follow_up, why_later
from ipcwvar.survival.censoring_pattern import can_be_a_time_of_entry
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome

_FEWEST_EVENTS = 10  # to judge by

# A number with no more distinct values is taken for codes. Its first rows usually rule that out.
_MOST_CODES = 30
_MOST_VALUES_OF_A_FLAG = 4
_ROWS_FOR_A_GLANCE = 10 * _MOST_CODES

# A group is doomed if nearly all in it had the event. Doomed groups give the outcome away if they
# hold a large share of the events, and chance cannot explain that.
_SMALLEST_DOOMED_GROUP = 3
_EVENT_SHARE_IN_A_DOOMED_GROUP = 0.98
_LARGE_SHARE_OF_EVENTS = 0.3
_MOST_EVENT_SHARE = 0.85  # beyond it, whole groups have the event merely by being followed long
_SIGNIFICANCE = 1e-4


def leaks(covariates: pd.DataFrame, outcome: Outcome) -> Iterator[Finding]:
    """Yield one question about the covariates that seem to give the outcome away, if any do."""
    ends = ends_of_follow_up(covariates.select_dtypes("number"), outcome)
    names = tuple(
        str(name)
        for name, column in covariates.items()
        if name in ends or _gives_outcome_away(column, outcome)
    )
    if names:
        sentence = (
            f"{subject(names, 'seems', 'seem')} to give the outcome away. What is not known at the"
            " start of follow-up makes the predictions look far better than they are: remove it"
            " from the covariates."
        )
        remedy = Remedy.setting(f"Leave out {quoted(names)}", exclude=names)
        yield Finding("leak", sentence, (remedy,), Severity.QUESTION, columns=names)


def _gives_outcome_away(column: pd.Series, outcome: Outcome) -> bool:
    if not pd.api.types.is_numeric_dtype(column):
        groups, _ = pd.factorize(category_keys(column), use_na_sentinel=False)
        return _groups_foretell(groups, outcome)
    values = np.ascontiguousarray(column.to_numpy(np.float64, na_value=np.nan))
    if np.array_equal(values, outcome.time) or np.array_equal(values, outcome.status):
        return True
    if why_later(values, outcome):
        return True
    if len(pd.unique(values[:_ROWS_FOR_A_GLANCE])) <= _MOST_CODES:
        groups, codes = pd.factorize(values, use_na_sentinel=False)
        if len(codes) <= _MOST_CODES:
            # The earliest years of entry may have been followed until all had the event.
            is_entry = len(codes) > _MOST_VALUES_OF_A_FLAG and can_be_a_time_of_entry(
                values, outcome
            )
            return not is_entry and _groups_foretell(groups, outcome)
    # Having a value at all can tell, as with the day of a relapse.
    is_present = ~np.isnan(values)
    return not is_present.all() and _groups_foretell(is_present.astype(np.int64), outcome)


def _groups_foretell(groups: IntArray, outcome: Outcome) -> bool:
    """Return whether each patient's group foretells the event, or an event of either kind."""
    if _has_doomed_groups(groups, outcome.status == EVENT):
        return True
    return outcome.has_competing and _has_doomed_groups(groups, outcome.status != CENSORED)


def _has_doomed_groups(groups: IntArray, event: BoolArray) -> bool:
    """Return whether groups in which (nearly) all had the event hold far too many of the events."""
    event_share = np.count_nonzero(event) / len(event)
    if not 0 < event_share < _MOST_EVENT_SHARE:
        return False
    # A row for each group: those without the event, and those with it.
    counts = np.bincount(2 * groups + event, minlength=2 * groups.max() + 2).reshape(-1, 2)
    sizes = counts.sum(axis=1)
    events = counts[:, 1]
    is_doomed = events >= _EVENT_SHARE_IN_A_DOOMED_GROUP * sizes
    doomed_events = events[is_doomed & (sizes >= _SMALLEST_DOOMED_GROUP)].sum()
    if doomed_events < max(_FEWEST_EVENTS, _LARGE_SHARE_OF_EVENTS * events.sum()):
        return False
    # The chance that so many patients all have the event, times the ways to choose the groups.
    log_chance = doomed_events * np.log(event_share) + len(sizes) * np.log(2)
    return bool(log_chance < np.log(_SIGNIFICANCE))
