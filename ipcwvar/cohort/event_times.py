"""Follow-up that stands in two columns: one for those who had the event, one for the rest."""

from collections.abc import Iterator
from contextlib import suppress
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


def columns_for(table: Table, columns: Columns, rows: BoolArray, dates: bool) -> list[str]:
    """The free columns of times that are filled in most of ``rows``."""

    def fits(name: str) -> bool:
        if not name_words(name) & (DEATH | FOLLOW_UP | END | OTHER_ENDPOINTS | {"event"}):
            return False
        is_time = (
            holds_dates(table, name) if dates else holds_numbers(table, name) and names_a_time(name)
        )
        return bool(is_time and table.is_filled(name)[rows].mean() > 0.8)

    return [name for name in table.names if name not in columns.roles and fits(name)]


def event_time_column(table: Table, columns: Columns, ended: BoolArray, dates: bool) -> str | None:
    """A free column of times that only those with the event have."""
    if ended.all() or not ended.any():
        return None
    names = columns_for(table, columns, ended, dates)
    return next((own for own in names if table.is_filled(own)[~ended].mean() <= 0.02), None)


def about_event_times(
    table: Table, columns: Columns, clock: Clock, status: IntArray, time: FloatArray
) -> Iterator[Finding]:
    ended, known = status > CENSORED, status != MISSING_STATUS
    timeless, role = np.isnan(time) & known, "end" if columns.end else "time"
    other = (
        None if columns.event_time else event_time_column(table, columns, ended, clock.from_dates)
    )
    if (
        other
        and not belong_together(other, columns.event or "")
        and subject_of(columns.last_seen) & OTHER_ENDPOINTS
    ):
        other = None
    use_other = (
        [Remedy.setting(f"Take the events' times from '{other}'", event_time=other)]
        if other
        else []
    )
    count, events = int(timeless.sum()), int(np.sum(timeless & ended))
    rate = np.mean(ended[known & ~timeless]) if (known & ~timeless).any() else 0
    is_no_chance = other or (count >= 5 and bdtrc(events - 1, count, rate) < 1e-3)
    if events >= 3 and events > count / 2 and is_no_chance:
        where = (
            f" Their times are in '{other}'."
            if other
            else " Fill in their times, or name the column that has them."
        )
        raise InputError(
            f"Of the {counted(count, 'row')} without a follow-up time, {events:,} have the"
            f" event. Leaving them out would overstate survival.{where}",
            *(use_other or [Remedy.see("event_time")]),
            Remedy.setting("Leave them out all the same", where=(f"{columns.last_seen}!=",)),
        )
    if other:
        better = replace(columns, event_time=other)
        with suppress(InputError):
            gap = times_and_entries(read_clock(table, better), better, status)[0] - time
            if differ := int(np.sum(ended & (gap != 0) & table.is_filled(other))):
                sentence = (
                    f"'{other}' seems to date the event, and differs from '{columns.last_seen}' for"
                    f" {counted(differ, 'patient')} who had it."
                )
                yield Finding(
                    "event time", sentence, tuple(use_other), Severity.QUESTION, columns=(other,)
                )
    if count >= 5 and not (known & ~ended & ~timeless).any():
        sentence = (
            "No censored patient is left in the fit. If the rows left out are the censored ones,"
            " every estimate is too low: they need the time of their last contact."
        )
        last = next(iter(columns_for(table, columns, timeless, clock.from_dates)), None)
        swap = {role: last, "event_time": columns.event_time or columns.last_seen}
        remedy = (
            Remedy.setting(f"Take theirs from '{last}'", **swap)
            if last
            else Remedy.see("event_time")
        )
        yield Finding("no censored left", sentence, (remedy,), Severity.QUESTION)
    if (
        columns.event
        and columns.event_time
        and (odd := int(np.sum(table.is_filled(columns.event_time) & known & ~ended)))
    ):
        sentence = (
            f"In {counted(odd, 'row')}, '{columns.event_time}' is filled though '{columns.event}'"
            " says censored. They count as censored, at their last contact."
        )
        remedy = Remedy.setting(f"Take the status from '{columns.event_time}'", event=None)
        yield Finding("status and event time differ", sentence, (remedy,), Severity.QUESTION)
