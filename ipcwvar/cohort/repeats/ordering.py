"""Putting each patient's rows in the order of time."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.repeats.detection import Repeats
from ipcwvar.cohort.times import Clock, end_of_follow_up, read_clock
from ipcwvar.cohort.vocabulary import VISIT, name_words, names_a_time
from ipcwvar.errors import InputError
from ipcwvar.tables.dates import holds_dates, read_days
from ipcwvar.tables.numbers import numbers_if_clear
from ipcwvar.tables.table import Table

_VISIT_TIME_WORDS = VISIT | {"date", "datum"}
_LEAST_VARYING_SHARE = 0.9  # a visit's time differs among the rows of nearly every patient


class Timeline(NamedTuple):
    """When each row of a table was recorded. Every array has an entry for each row."""

    order: IntArray  # the rows by patient, then by `end`, then by `visit`; unknown times first
    end: FloatArray  # of the row's follow-up; NaN where it is unknown
    visit: FloatArray  # orders rows that share one follow-up; −inf where it is unknown
    clock: Clock


def read_timeline(table: Table, columns: Columns, repeats: Repeats) -> Timeline:
    """Return the order of each patient's rows, and the times that it rests on."""
    clock = read_clock(table, columns)
    end = end_of_follow_up(clock, columns, has_event=np.ones(len(table), bool))
    visit = _visit_times(table, columns, repeats, clock)
    order = np.lexsort((visit, unknown_first(end), repeats.person))
    return Timeline(order, end, visit, clock)


def unknown_first(times: FloatArray) -> FloatArray:
    """Return the times with −inf for NaN, so that unknown ones sort first and equal each other."""
    return np.nan_to_num(times, nan=-np.inf)


def _visit_times(table: Table, columns: Columns, repeats: Repeats, clock: Clock) -> FloatArray:
    """Return the values of the first column that times the visits, or zeros if none does."""
    taken = columns.roles
    for name in table.names:
        sounds_like_a_visit = names_a_time(name) or name_words(name) & _VISIT_TIME_WORDS
        is_candidate = name == columns.entry or (name not in taken and sounds_like_a_visit)
        if is_candidate and repeats.varying_share(table, name) > _LEAST_VARYING_SHARE:
            times = _numbers_or_days(table, name, clock)
            if times is not None:
                return unknown_first(times)
    return np.zeros(len(table))


def _numbers_or_days(table: Table, name: str, clock: Clock) -> FloatArray | None:
    times = clock.values.get(name, numbers_if_clear(table, name))
    if times is None and holds_dates(table, name):
        with suppress(InputError):  # the order of day and month is in doubt
            days, _ = read_days(table, [name])
            return days[name]
    return times
