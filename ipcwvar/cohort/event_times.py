"""Follow-up that stands in two columns: one for those who had the event, one for the rest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.special import bdtrc

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.status import MISSING_STATUS
from ipcwvar.cohort.times import Clock, read_clock, times_and_entries
from ipcwvar.cohort.vocabulary import (
    DEATH,
    END,
    FOLLOW_UP,
    OTHER_ENDPOINTS,
    belong_together,
    name_words,
    names_a_time,
    subject_of,
)
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import CENSORED
from ipcwvar.tables.dates import holds_dates
from ipcwvar.tables.numbers import holds_numbers
from ipcwvar.tables.table import Table

_END_OF_FOLLOW_UP_WORDS = DEATH | FOLLOW_UP | END | OTHER_ENDPOINTS | {"event"}

# The shares of a group's rows at which a column counts as filled for it, and as empty.
_MOSTLY_FILLED = 0.8
_NEARLY_EMPTY = 0.02

# Rules of thumb for when the rows without a time are no accident.
_FEWEST_UNTIMED_ROWS = 5
_FEWEST_UNTIMED_EVENTS = 3
_SIGNIFICANCE = 1e-3


def event_time_column(
    table: Table, columns: Columns, has_event: BoolArray, from_dates: bool
) -> str | None:
    """Return a column without a role that has a time, or a date, only for those with an event."""
    if has_event.all() or not has_event.any():
        return None
    for name in _time_columns_filled_for(table, columns, has_event, from_dates):
        if table.is_filled(name)[~has_event].mean() <= _NEARLY_EMPTY:
            return name
    return None


def about_event_times(
    table: Table, columns: Columns, clock: Clock, status: IntArray, time: FloatArray
) -> Iterator[Finding]:
    """Yield findings if the events' times, or the censored's, seem to stand in another column.

    Raises if the rows without a time are mostly events, since leaving them out overstates survival.
    """
    has_event = status > CENSORED  # of any kind
    has_status = status != MISSING_STATUS
    is_censored = has_status & ~has_event
    is_untimed = has_status & np.isnan(time)
    is_timed = has_status & ~is_untimed

    overlooked = _overlooked_event_times(table, columns, clock, has_event)
    _require_timed_events(columns, has_event, is_timed, is_untimed, overlooked)
    if overlooked:
        yield from _about_differing_times(table, columns, status, time, overlooked)
    if is_untimed.sum() >= _FEWEST_UNTIMED_ROWS and not (is_censored & is_timed).any():
        yield _about_no_censored_left(table, columns, clock, is_untimed)
    if columns.event and columns.event_time:
        n_contradictions = int(np.sum(table.is_filled(columns.event_time) & is_censored))
        if n_contradictions:
            yield _about_contradictions(columns, n_contradictions)


def _time_columns_filled_for(
    table: Table, columns: Columns, rows: BoolArray, from_dates: bool
) -> list[str]:
    """Return the columns without a role that could end the follow-up of most of ``rows``."""

    def could_end_follow_up(name: str) -> bool:
        if not name_words(name) & _END_OF_FOLLOW_UP_WORDS:
            return False
        if from_dates:
            holds_times = holds_dates(table, name)
        else:
            holds_times = holds_numbers(table, name) and names_a_time(name)
        return bool(holds_times and table.is_filled(name)[rows].mean() > _MOSTLY_FILLED)

    taken = columns.roles
    return [name for name in table.names if name not in taken and could_end_follow_up(name)]


def _overlooked_event_times(
    table: Table, columns: Columns, clock: Clock, has_event: BoolArray
) -> str | None:
    """Return a column that dates the events, if the user has named none."""
    if columns.event_time:
        return None
    name = event_time_column(table, columns, has_event, clock.from_dates)
    if not name or belong_together(name, columns.event or ""):
        return name
    # A time of death does not date a relapse.
    return None if subject_of(columns.last_seen) & OTHER_ENDPOINTS else name


def _take_event_times_from(name: str) -> Remedy:
    return Remedy.setting(f"Take the events' times from '{name}'", event_time=name)


def _require_timed_events(
    columns: Columns,
    has_event: BoolArray,
    is_timed: BoolArray,
    is_untimed: BoolArray,
    overlooked: str | None,
) -> None:
    n_untimed = int(is_untimed.sum())
    n_untimed_events = int(np.sum(is_untimed & has_event))
    if n_untimed_events < _FEWEST_UNTIMED_EVENTS or n_untimed_events <= n_untimed / 2:
        return
    if overlooked:
        advice = f"Their times are in '{overlooked}'."
        remedy = _take_event_times_from(overlooked)
    else:
        # The binomial chance of so many events, were they as common as in the other rows.
        event_share = np.mean(has_event[is_timed]) if is_timed.any() else 0
        p_value = bdtrc(n_untimed_events - 1, n_untimed, event_share)
        if n_untimed < _FEWEST_UNTIMED_ROWS or p_value >= _SIGNIFICANCE:
            return
        advice = "Fill in their times, or name the column that has them."
        remedy = Remedy.see("event_time")
    raise InputError(
        f"Of the {counted(n_untimed, 'row')} without a follow-up time, {n_untimed_events:,} have"
        f" the event. Leaving them out would overstate survival. {advice}",
        remedy,
    )


def _about_differing_times(
    table: Table, columns: Columns, status: IntArray, time: FloatArray, overlooked: str
) -> Iterator[Finding]:
    with_event_time = replace(columns, event_time=overlooked)
    try:
        clock = read_clock(table, with_event_time)
    except InputError:  # a column that cannot be read is no alternative
        return
    alternative_time, _ = times_and_entries(clock, with_event_time, status)
    differs = alternative_time - time != 0
    n_differing = int(np.sum((status > CENSORED) & differs & table.is_filled(overlooked)))
    if n_differing:
        sentence = (
            f"'{overlooked}' seems to date the event, and differs from '{columns.last_seen}' for"
            f" {counted(n_differing, 'patient')} who had it."
        )
        remedy = _take_event_times_from(overlooked)
        yield Finding("event time", sentence, (remedy,), Severity.QUESTION, columns=(overlooked,))


def _about_no_censored_left(
    table: Table, columns: Columns, clock: Clock, is_untimed: BoolArray
) -> Finding:
    sentence = (
        "No censored patient is left in the fit. If the rows left out are the censored ones,"
        " every estimate is too low: they need the time of their last contact."
    )
    remedy = Remedy.see("event_time")
    if last_contacts := _time_columns_filled_for(table, columns, is_untimed, clock.from_dates):
        changes = {
            "end" if columns.end else "time": last_contacts[0],
            "event_time": columns.event_time or columns.last_seen,
        }
        remedy = Remedy.setting(f"Take theirs from '{last_contacts[0]}'", **changes)
    return Finding("no censored left", sentence, (remedy,), Severity.QUESTION)


def _about_contradictions(columns: Columns, n_rows: int) -> Finding:
    sentence = (
        f"In {counted(n_rows, 'row')}, '{columns.event_time}' is filled though '{columns.event}'"
        " says censored. They count as censored, at their last contact."
    )
    remedy = Remedy.setting(f"Take the status from '{columns.event_time}'", event=None)
    return Finding("status and event time differ", sentence, (remedy,), Severity.QUESTION)
