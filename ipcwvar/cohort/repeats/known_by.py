"""When each of a patient's rows became known, so that a landmark takes no value from later."""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.repeats.detection import Repeats
from ipcwvar.cohort.repeats.ordering import Timeline, period_starts, varying_columns, visit_columns
from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.inputs.vocabulary import AGE, name_words, names_a_time, unit_named
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.tables.dates import holds_dates
from ipcwvar.tables.table import Table

# Rules of thumb for whether visits are timed on the clock of the follow-up.
_MOST_SHARE_AFTER_THE_END = 0.05
_LEAST_RATIO_OF_UNITS = 6  # a week has seven days


class KnownTimes(NamedTuple):
    """The time from each row's patient's start until it became known, and the column that tells."""

    times: FloatArray  # NaN where it is not known
    column: str


def known_times(
    table: Table, columns: Columns, repeats: Repeats, timeline: Timeline, origin: FloatArray
) -> KnownTimes:
    """Return when each row became known: at the start of its period, at its visit, or at its end.

    ``origin`` is each row's patient's time zero. Raises if nothing times the rows.
    """
    varying = varying_columns(table, columns, repeats)
    if periods := period_starts(table, columns, varying, timeline):
        name, starts = periods
        return KnownTimes(timeline.clock.elapsed(starts, origin), name)

    follow_up = timeline.clock.elapsed(timeline.end, origin)
    for name, values in visit_columns(table, columns, repeats, timeline.clock):
        times = _on_the_clock(table, columns, timeline, name, values, origin)
        if times is not None and _suit_the_follow_up(times, follow_up, columns.landmark or 0):
            return KnownTimes(times, name)

    if repeats.varying_share(table, columns.last_seen) > 0 or not varying:
        return KnownTimes(follow_up, columns.last_seen)
    raise InputError(
        "To take each covariate as it was known at the landmark, the rows need the time of their"
        " visit. Add a column such as 'visit_time', in the unit of the follow-up, or 'visit_date'"
        " beside a start date. Or select each patient's first row instead of merging.",
        Remedy.see("where"),
    )


def _on_the_clock(
    table: Table,
    columns: Columns,
    timeline: Timeline,
    name: str,
    values: FloatArray,
    origin: FloatArray,
) -> FloatArray | None:
    """Return a column as times since the start, or None if it only numbers the visits."""
    if name == columns.entry:
        return timeline.clock.elapsed(values, origin)
    if holds_dates(table, name):
        return timeline.clock.elapsed(values, origin) if timeline.clock.from_dates else None
    is_age = bool(name_words(name) & AGE)
    if not names_a_time(name) or is_age != bool(name_words(columns.last_seen) & AGE):
        return None
    unit = unit_named(name)
    follow_up_unit = timeline.clock.unit
    if unit and follow_up_unit:
        return values * DAYS_IN[unit] / DAYS_IN[follow_up_unit]
    return values


def _suit_the_follow_up(times: FloatArray, follow_up: FloatArray, landmark: float) -> bool:
    """Return whether visits end by the follow-up, and are not so early as to be in another unit."""
    if np.isnan(times).all() or np.mean(times > follow_up) > _MOST_SHARE_AFTER_THE_END:
        return False
    latest = np.nanmax(times)
    return bool(latest > landmark or latest * _LEAST_RATIO_OF_UNITS > np.nanmax(follow_up))
