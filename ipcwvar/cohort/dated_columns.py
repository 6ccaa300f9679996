"""Covariates that come with a date of their own, which lies after the start of follow-up."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.cohort.follow_up import FollowUp
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.vocabulary import START, name_words, subject_of
from ipcwvar.tables.dates import may_hold_dates, read_dates
from ipcwvar.tables.table import Table

_FEWEST_DATES = 5
_LEAST_SHARE_LATER = 0.1
_MOST_VALUES_OF_A_FLAG = 3
_LEAST_AGREEMENT = 0.95  # between having a date, and one value of a flag
_MOST_COLUMNS = 200  # a wider table holds measurements, such as of genes


def about_dated_covariates(follow_up: FollowUp, covariates: pd.DataFrame) -> Iterator[Finding]:
    """Yield a question about the fitted patients' covariates that are dated after their start."""
    table = follow_up.table
    if len(table.names) > _MOST_COLUMNS:
        return
    free = [name for name in table.names if name not in follow_up.columns.roles]
    dates = [name for name in free if name not in covariates and may_hold_dates(table, name)]
    start = follow_up.columns.start or next(
        (name for name in dates if name_words(name) & START), None
    )
    clauses = {}
    for date in dates if start else ():
        is_dated = table.is_filled(date)[follow_up.rows]
        owners = [
            name for name in covariates if _is_dated_by(name, covariates[name], date, is_dated)
        ]
        n_later = _n_later(follow_up, table, str(start), date) if owners and date != start else 0
        if n_later >= max(_FEWEST_DATES, _LEAST_SHARE_LATER * is_dated.sum()):
            for name in owners:
                clauses[name] = (
                    f"'{name}' is dated by '{date}', later for {counted(n_later, 'patient')}"
                )
    if not clauses:
        return
    names = tuple(clauses)
    moment = "the landmark" if follow_up.outcome.landmark else f"'{start}'"
    sentence = (
        f"Some covariates seem to have become known only after {moment}: "
        f"{'; '.join(list(clauses.values())[:_FEWEST_DATES])}. A patient must last long enough to"
        " get such a value, so it would distort every estimate."
    )
    remedy = Remedy.setting(f"Leave out {quoted(names)}", exclude=names)
    yield Finding("dated after the start", sentence, (remedy,), Severity.QUESTION, names)


def _is_dated_by(name: str, column: pd.Series, date: str, is_dated: BoolArray) -> bool:
    """Return whether a date has the covariate's name, or is filled for just one of its values."""
    if subject_of(name) and subject_of(name) == subject_of(date):
        return True
    codes, distinct = pd.factorize(column, use_na_sentinel=False)
    if len(distinct) > _MOST_VALUES_OF_A_FLAG or (~is_dated).sum() < _FEWEST_DATES:
        return False
    return any(
        np.sum(has_value & is_dated) >= _LEAST_AGREEMENT * np.sum(has_value | is_dated)
        for has_value in (codes == code for code in range(len(distinct)))
    )


def _n_later(follow_up: FollowUp, table: Table, start: str, date: str) -> int:
    with suppress(InputError):  # a column that is not used must not stop the reading
        days = read_dates(table, [start, date]).days
        return int(np.sum((days[date] - days[start])[follow_up.rows] > follow_up.landmark_in_days))
    return 0
