"""Follow-up that stands in two columns: one for those who had the event, one for the rest."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.times import Clock, outcome_of_every_row, read_clock
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.vocabulary import (
    DEATH,
    END,
    FOLLOW_UP,
    OTHER_ENDPOINTS,
    belong_together,
    name_words,
    names_a_time,
    subject_of,
)
from ipcwvar.survival.outcome import CENSORED
from ipcwvar.tables.dates import may_hold_dates
from ipcwvar.tables.numbers import holds_numbers
from ipcwvar.tables.table import Table

_END_OF_FOLLOW_UP_WORDS = DEATH | FOLLOW_UP | END | OTHER_ENDPOINTS | {"event"}

# The shares of a group's rows at which a column counts as filled for it, and as empty.
_MOSTLY_FILLED = 0.8
_NEARLY_EMPTY = 0.02


def event_time_column(
    table: Table, columns: Columns, has_event: BoolArray, from_dates: bool
) -> str | None:
    """Return a column without a role that has a time, or a date, only for those with an event."""
    if has_event.all() or not has_event.any():
        return None
    for name in time_columns_filled_for(table, columns, has_event, from_dates):
        if table.is_filled(name)[~has_event].mean() <= _NEARLY_EMPTY:
            return name
    return None


def about_event_times(
    table: Table, columns: Columns, clock: Clock, status: IntArray, time: FloatArray
) -> Iterator[Finding]:
    """Yield questions if another column seems to date the events, or one contradicts the status."""
    is_censored = status == CENSORED
    if overlooked := overlooked_event_times(table, columns, clock, status > CENSORED):
        yield from _about_differing_times(table, columns, status, time, overlooked)
    if columns.event and columns.event_time:
        n_contradictions = int(np.sum(table.is_filled(columns.event_time) & is_censored))
        if n_contradictions:
            yield _about_contradictions(columns, n_contradictions)


def time_columns_filled_for(
    table: Table, columns: Columns, rows: BoolArray, from_dates: bool
) -> list[str]:
    """Return the columns without a role that could end the follow-up of most of ``rows``."""

    def could_end_follow_up(name: str) -> bool:
        if not name_words(name) & _END_OF_FOLLOW_UP_WORDS:
            return False
        if from_dates:
            holds_times = may_hold_dates(table, name)
        else:
            holds_times = holds_numbers(table, name) and names_a_time(name)
        return bool(holds_times and table.is_filled(name)[rows].mean() > _MOSTLY_FILLED)

    taken = columns.roles
    return [name for name in table.names if name not in taken and could_end_follow_up(name)]


def overlooked_event_times(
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


def _about_differing_times(
    table: Table, columns: Columns, status: IntArray, time: FloatArray, overlooked: str
) -> Iterator[Finding]:
    with_event_time = replace(columns, event_time=overlooked)
    try:
        clock = read_clock(table, with_event_time)
    except InputError:  # a column that cannot be read is no alternative
        return
    alternative_time = outcome_of_every_row(clock, with_event_time, status).time
    differs = alternative_time - time != 0
    n_differing = int(np.sum((status > CENSORED) & differs & table.is_filled(overlooked)))
    if n_differing:
        sentence = (
            f"'{overlooked}' seems to date the event, and differs from '{columns.last_seen}' for"
            f" {counted(n_differing, 'patient')} who had it."
        )
        remedy = Remedy.setting(
            f"Take the events' times from '{overlooked}'", event_time=overlooked
        )
        yield Finding("event time", sentence, (remedy,), Severity.QUESTION, columns=(overlooked,))


def _about_contradictions(columns: Columns, n_rows: int) -> Finding:
    sentence = (
        f"In {counted(n_rows, 'row')}, '{columns.event_time}' is filled though '{columns.event}'"
        " says censored. They count as censored, at their last contact."
    )
    remedy = Remedy.setting(f"Take the status from '{columns.event_time}'", event=None)
    return Finding("status and event time differ", sentence, (remedy,), Severity.QUESTION)
