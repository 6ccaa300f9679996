"""Putting each patient's rows in the order of time."""

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.repeats.detection import Repeats
from ipcwvar.cohort.times import Clock, end_of_follow_up, read_clock
from ipcwvar.errors import InputError
from ipcwvar.inputs.vocabulary import VISIT, name_words, names_a_time
from ipcwvar.tables.dates import holds_dates, read_dates
from ipcwvar.tables.numbers import numbers_if_clear
from ipcwvar.tables.table import Table

_VISIT_TIME_WORDS = VISIT | {"date", "datum"}
_LEAST_SHARE_OF_ADJOINING_PERIODS = 0.9
_LEAST_VARYING_SHARE = 0.9  # a visit's time differs among the rows of nearly every patient


class Timeline(NamedTuple):
    """When each row of a table was recorded."""

    order: IntArray  # the rows by patient, then by `end`, then by `visit`; unknown times first
    end: FloatArray  # of the row's follow-up; NaN where it is unknown
    visit: FloatArray  # orders rows that share one follow-up; −inf where it is unknown
    clock: Clock
    # The pairs of rows that follow each other within a patient.
    earlier: IntArray
    later: IntArray


def read_timeline(table: Table, columns: Columns, repeats: Repeats) -> Timeline:
    """Return the order of each patient's rows, and the times that it rests on."""
    clock = read_clock(table, columns)
    end = end_of_follow_up(clock, columns, has_event=np.ones(len(table), bool))
    visit = _visit_times(table, columns, repeats, clock)
    order = np.lexsort((visit, unknown_first(end), repeats.person))
    is_same_patient = np.diff(repeats.person[order]) == 0
    earlier = order[:-1][is_same_patient]
    later = order[1:][is_same_patient]
    return Timeline(order, end, visit, clock, earlier, later)


def varying_columns(table: Table, columns: Columns, repeats: Repeats) -> list[str]:
    """Return the columns without a role whose values differ within some patient."""
    taken = {repeats.id_column, *columns.roles}
    return [
        name for name in table.names if name not in taken and repeats.varying_share(table, name) > 0
    ]


def period_starts(
    table: Table, columns: Columns, varying: list[str], timeline: Timeline
) -> tuple[str, FloatArray] | None:
    """Return the column in which a row starts as the last one ended, or a day later, if any."""
    for name in filter(None, [columns.start, columns.entry, *varying]):
        starts = timeline.clock.values.get(name)
        if starts is None:
            starts = numbers_if_clear(table, name)
        if starts is None:
            continue
        gaps = starts[timeline.later] - timeline.end[timeline.earlier]
        if np.mean(np.isin(gaps, (0, 1))) > _LEAST_SHARE_OF_ADJOINING_PERIODS:
            return name, starts
    return None


def visit_columns(
    table: Table, columns: Columns, repeats: Repeats, clock: Clock
) -> Iterator[tuple[str, FloatArray]]:
    """Yield each column that could time or number a patient's visits, with its numbers or days."""
    taken = columns.roles
    for name in table.names:
        sounds_like_a_visit = names_a_time(name) or name_words(name) & _VISIT_TIME_WORDS
        is_candidate = name == columns.entry or (name not in taken and sounds_like_a_visit)
        if is_candidate and repeats.varying_share(table, name) > _LEAST_VARYING_SHARE:
            times = _numbers_or_days(table, name, clock)
            if times is not None:
                yield name, times


def unknown_first(times: FloatArray) -> FloatArray:
    """Return the times with −inf for NaN, so that unknown ones sort first and equal each other."""
    return np.nan_to_num(times, nan=-np.inf)


def _visit_times(table: Table, columns: Columns, repeats: Repeats, clock: Clock) -> FloatArray:
    """Return the values of the first column that times the visits, or zeros if none does."""
    for _, times in visit_columns(table, columns, repeats, clock):
        return unknown_first(times)
    return np.zeros(len(table))


def _numbers_or_days(table: Table, name: str, clock: Clock) -> FloatArray | None:
    times = clock.values.get(name, numbers_if_clear(table, name))
    if times is None and holds_dates(table, name):
        with suppress(InputError):  # the order of day and month is in doubt
            return read_dates(table, [name]).days[name]
    return times
