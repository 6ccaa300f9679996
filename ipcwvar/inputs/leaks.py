"""Covariates that seem to have been recorded after the outcome, and so give it away."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.encoding import category_keys
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome

_FEWEST_EVENTS = 10  # to judge by

# A number with no more distinct values is taken for codes. Its first rows usually rule that out.
_MOST_CODES = 30
_ROWS_FOR_A_GLANCE = 10 * _MOST_CODES

# A number mirrors the follow-up if their ranks correlate this closely, in about so many rows.
_MIRRORING_CORRELATION = 0.95
_ROWS_FOR_A_CORRELATION = 400

# A group is doomed if nearly all in it had the event. Doomed groups give the outcome away if they
# hold a large share of the events, and chance cannot explain that.
_SMALLEST_DOOMED_GROUP = 3
_EVENT_SHARE_IN_A_DOOMED_GROUP = 0.98
_LARGE_SHARE_OF_EVENTS = 0.3
_SIGNIFICANCE = 1e-4


def leaks(covariates: pd.DataFrame, outcome: Outcome) -> Iterator[Finding]:
    """Yield a question about each covariate that seems to give the outcome away."""
    for name, column in covariates.items():
        if _gives_outcome_away(column, outcome):
            yield Finding(
                "leak",
                f"'{name}' seems to give the outcome away. Unless it is known at the start of"
                " follow-up, remove it from the covariates: it would make the predictions look far"
                " better than they are.",
                (Remedy.setting(f"Leave out '{name}'", exclude=(name,)),),
                Severity.QUESTION,
                columns=(str(name),),
            )


def _gives_outcome_away(column: pd.Series, outcome: Outcome) -> bool:
    if not pd.api.types.is_numeric_dtype(column):
        groups, _ = pd.factorize(category_keys(column), use_na_sentinel=False)
        return _groups_foretell(groups, outcome)
    values = np.ascontiguousarray(column.to_numpy(np.float64, na_value=np.nan))
    if np.array_equal(values, outcome.time) or np.array_equal(values, outcome.status):
        return True
    if len(pd.unique(values[:_ROWS_FOR_A_GLANCE])) <= _MOST_CODES:
        groups, codes = pd.factorize(values, use_na_sentinel=False)
        if len(codes) <= _MOST_CODES:
            return _groups_foretell(groups, outcome)
    if mirrors_follow_up(values, outcome):
        return True
    # Having a value at all can tell, as with the day of a relapse.
    is_present = ~np.isnan(values)
    return not is_present.all() and _groups_foretell(is_present.astype(np.int64), outcome)


def mirrors_follow_up(values: FloatArray, outcome: Outcome) -> bool:
    """Return whether a number rises or falls with the follow-up, almost rank for rank.

    It must do so among the events too: a date of entry mirrors only the follow-up of the censored.
    """
    is_present = ~np.isnan(values)
    if not _ranks_correlate(values, outcome.time, np.flatnonzero(is_present)):
        return False
    uncensored_rows = np.flatnonzero(is_present & (outcome.status != CENSORED))
    if len(uncensored_rows) < _FEWEST_EVENTS:
        return True
    return _ranks_correlate(values, outcome.time, uncensored_rows)


def _ranks_correlate(values: FloatArray, time: FloatArray, rows: IntArray) -> bool:
    stride = max(len(rows) // _ROWS_FOR_A_CORRELATION, 1)
    value_ranks = _ranks(values[rows[::stride]])
    time_ranks = _ranks(time[rows[::stride]])
    if not (value_ranks.any() and time_ranks.any()):  # a constant has no correlation
        return False
    correlation = np.corrcoef(value_ranks, time_ranks)[0, 1]
    return bool(abs(correlation) > _MIRRORING_CORRELATION)


def _ranks(values: FloatArray) -> IntArray:
    """Return how many of the values are smaller than each."""
    return np.searchsorted(np.sort(values), values)


def _groups_foretell(groups: IntArray, outcome: Outcome) -> bool:
    """Return whether each patient's group foretells the event, or an event of either kind."""
    if _has_doomed_groups(groups, outcome.status == EVENT):
        return True
    return outcome.has_competing and _has_doomed_groups(groups, outcome.status != CENSORED)


def _has_doomed_groups(groups: IntArray, event: BoolArray) -> bool:
    """Return whether groups in which (nearly) all had the event hold far too many of the events."""
    event_share = np.count_nonzero(event) / len(event)
    if not 0 < event_share < 1:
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
