"""Covariates that seem to have been recorded after the outcome, and so give it away."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.encoding import category_keys
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome

_FEWEST_EVENTS = 10
_MOST_CODES = 30
_ROWS_FOR_A_CORRELATION = 400


def leaks(covariates: pd.DataFrame, outcome: Outcome) -> Iterator[Finding]:
    for name, column in covariates.items():
        if gives_outcome_away(column, outcome):
            yield Finding(
                "leak",
                f"'{name}' seems to give the outcome away. Unless it is known at the start of"
                " follow-up, remove it from the covariates: it would make the predictions look far"
                " better than they are.",
                (Remedy.setting(f"Leave out '{name}'", exclude=(name,)),),
                Severity.QUESTION,
                columns=(str(name),),
            )


def gives_outcome_away(column: pd.Series, outcome: Outcome) -> bool:
    if not pd.api.types.is_numeric_dtype(column):
        return _foretells(pd.factorize(category_keys(column), use_na_sentinel=False)[0], outcome)
    values = np.ascontiguousarray(column.to_numpy(np.float64, na_value=np.nan))
    if any(np.array_equal(values, own) for own in (outcome.time, outcome.status)):
        return True
    if len(pd.unique(values[: 10 * _MOST_CODES])) <= _MOST_CODES:
        groups, codes = pd.factorize(values, use_na_sentinel=False)
        if len(codes) <= _MOST_CODES:
            return _foretells(groups, outcome)
    present = ~np.isnan(values)
    if mirrors_follow_up(values, outcome):
        return True
    return not present.all() and _foretells(present.astype(np.int64), outcome)


def mirrors_follow_up(values: FloatArray, outcome: Outcome) -> bool:
    """Among the events too: a date of entry mirrors only the follow-up of the censored."""
    present = ~np.isnan(values)
    ended = present & (outcome.status != CENSORED)
    groups = [present, ended] if ended.sum() >= _FEWEST_EVENTS else [present]
    return all(_mirrors(values, outcome.time, np.flatnonzero(rows)) for rows in groups)


def _mirrors(values: FloatArray, time: FloatArray, rows: IntArray) -> bool:
    rows = rows[:: max(len(rows) // _ROWS_FOR_A_CORRELATION, 1)]
    ranks = [np.searchsorted(np.sort(own[rows]), own[rows]) for own in (values, time)]
    return all(own.any() for own in ranks) and bool(
        abs(np.asarray(np.corrcoef(ranks))[0, 1]) > 0.95
    )


def _foretells(groups: IntArray, outcome: Outcome) -> bool:
    had_event, ended = outcome.status == EVENT, outcome.status != CENSORED
    endings = [ended] if np.array_equal(had_event, ended) else [had_event, ended]
    return any(_has_doomed_groups(groups, own) for own in endings)


def _has_doomed_groups(groups: IntArray, ended: BoolArray) -> bool:
    """Whether groups in which (nearly) all had the event hold far too many of the events."""
    share = np.count_nonzero(ended) / len(ended)
    if not 0 < share < 1:
        return False
    table = np.bincount(2 * groups + ended, minlength=2 * groups.max() + 2).reshape(-1, 2)
    sizes, events = table.sum(axis=1), table[:, 1]
    doomed = (events >= 0.98 * sizes) & (sizes >= 3)
    caught = events[doomed].sum()
    log_chance = caught * np.log(share) + len(sizes) * np.log(2)
    return bool(caught >= max(_FEWEST_EVENTS, 0.3 * events.sum()) and log_chance < np.log(1e-4))
