"""Times that are only the bounds of an interval in which the event happened."""

from collections.abc import Iterator

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.findings import Finding, Severity
from ipcwvar.inputs.vocabulary import name_words
from ipcwvar.tables.numbers import numbers_if_clear
from ipcwvar.tables.table import Table

_LOWER_WORDS = frozenset(["left", "lower", "low", "lo", "l", "lb", "negative", "neg", "untere"])
_UPPER_WORDS = frozenset(
    ["right", "upper", "high", "hi", "r", "u", "ub", "positive", "pos", "obere"]
)

# Rules of thumb. Without telling names, the bounds must be a few scheduled visits.
_FEWEST_INTERVALS = 10
_LEAST_SHARE_OPEN = 0.05  # of the events, since many may have an exact time
_NEARLY_ALL = 0.9
_MOST_VISITS = 30
_FEWEST_EVENTS_A_VISIT = 3


def about_interval_bounds(table: Table, columns: Columns) -> Iterator[Finding]:
    """Yield a question if a column of the follow-up is one of two bounds on the event's time."""
    for lower_name, upper_name, is_named in _candidate_pairs(table, columns):
        lower = numbers_if_clear(table, lower_name)
        upper = numbers_if_clear(table, upper_name)
        if lower is None or upper is None or not _are_bounds(lower, upper, is_named=is_named):
            continue
        if lower_name == columns.entry and np.isfinite(upper).all():
            continue  # left truncation
        effect = "overstates" if upper_name in columns.roles else "understates"
        sentence = (
            f"'{lower_name}' and '{upper_name}' look like the bounds of an interval in which the"
            f" event happened. Such interval-censored times are not supported: taking a bound for"
            f" the time {effect} survival. The interval's midpoint is nearer the truth, if the"
            " intervals are short beside the horizon."
        )
        yield Finding(
            "interval bounds",
            sentence,
            severity=Severity.QUESTION,
            columns=(lower_name, upper_name),
        )
        return


def _candidate_pairs(table: Table, columns: Columns) -> Iterator[tuple[str, str, bool]]:
    """Yield a lower and an upper column, and whether their names say so."""
    follow_up = {columns.last_seen, columns.event_time}
    lower_names = [name for name in table.names if name_words(name) & _LOWER_WORDS]
    upper_names = [name for name in table.names if name_words(name) & _UPPER_WORDS]
    for lower_name in lower_names:
        for upper_name in upper_names:
            if lower_name != upper_name and follow_up & {lower_name, upper_name}:
                yield lower_name, upper_name, True
    if columns.time and columns.event_time:
        yield columns.time, columns.event_time, False


def _are_bounds(lower: FloatArray, upper: FloatArray, *, is_named: bool) -> bool:
    has_both = np.isfinite(lower) & np.isfinite(upper)
    widths = (upper - lower)[has_both]
    if len(widths) < _FEWEST_INTERVALS or (widths < 0).any():
        return False
    if is_named:
        return bool(np.mean(widths > 0) > _LEAST_SHARE_OPEN)
    n_visits = len(np.unique(upper[has_both]))
    is_scheduled = n_visits <= min(_MOST_VISITS, len(widths) / _FEWEST_EVENTS_A_VISIT)
    return bool(is_scheduled and np.mean(widths > 0) > _NEARLY_ALL)
