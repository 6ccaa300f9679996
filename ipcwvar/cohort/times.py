"""Each row's follow-up, entry and status, from numbers or dates in up to five columns."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.status import StatusReading, read_status, status_from_times
from ipcwvar.cohort.vocabulary import unit_named
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Remedy
from ipcwvar.survival.outcome import CENSORED
from ipcwvar.tables.dates import holds_dates, read_days
from ipcwvar.tables.numbers import holds_numbers, numeric_cells, read_numbers, unit_of
from ipcwvar.tables.table import Table


@dataclass(frozen=True)
class Clock:
    """Columns of times, on one scale."""

    values: dict[str, FloatArray]  # by column
    from_dates: bool
    date_order: str = ""  # in words, if it matters


def read_clock(table: Table, columns: Columns) -> Clock:
    names = [
        own for own in (columns.start, columns.last_seen, columns.event_time, columns.entry) if own
    ]
    if columns.start and not all(_is_plain_numbers(table, own) for own in names[:2]):
        dated = [own for own in names if own != columns.entry or holds_dates(table, own)]
        days, order = read_days(table, dated)
        if columns.entry and columns.entry not in days:  # in days from the start
            days[columns.entry] = days[columns.start] + _numbers(table, columns.entry, "entry time")
        return Clock(days, True, order)
    if columns.event_time and not columns.event and holds_dates(table, columns.event_time):
        names.remove(columns.event_time)  # it serves as the status alone
    roles = {columns.entry: "entry time", columns.event_time: "time of the event"}
    return Clock(
        {own: _numbers(table, own, roles.get(own, "follow-up time")) for own in names}, False
    )


def _is_plain_numbers(table: Table, name: str) -> bool:
    return bool((numeric_cells(table, name) == table.is_filled(name)).all()) and not holds_dates(
        table, name
    )


def _numbers(table: Table, name: str, role: str) -> FloatArray:
    if holds_dates(table, name):
        raise InputError(
            f"'{name}' holds dates, not lengths of time. Give the follow-up as a start and an"
            " end date.",
            Remedy.see("start", "end"),
        )
    numbers, unreadable = read_numbers(table, name)
    if unreadable.any():
        words = table.cells[name][unreadable].unique()
        codes = tuple(f"{name}={own}" for own in words[:3])
        declare = [Remedy.setting(f"Take {quoted(words[:3])} as unknown", missing=codes)]
        raise InputError(
            f"The {role} '{name}' is not a number in {counted(int(unreadable.sum()), 'row')}, first"
            f" {table.first_of(name, unreadable)}. Choose another column, correct the value, or"
            " declare it missing.",
            *(
                declare
                if len(words) <= 3 and holds_numbers(table, name)
                else [Remedy.see("missing")]
            ),
        )
    return numbers


def read_row_status(table: Table, columns: Columns) -> StatusReading:
    if columns.event:
        return read_status(table, columns.event, columns.event_value, columns.competing)
    return status_from_times(table.is_filled(str(columns.event_time)))


def end_of_follow_up(clock: Clock, columns: Columns, ended: BoolArray) -> FloatArray:
    """The time of the event for those who had it, where it is given; else the last contact."""
    last = clock.values[columns.last_seen]
    if (event := clock.values.get(columns.event_time or "")) is None:
        return last
    return np.where(ended & ~np.isnan(event), event, last)


def times_and_entries(
    clock: Clock, columns: Columns, status: IntArray
) -> tuple[FloatArray, FloatArray | None]:
    origin = clock.values[columns.start] if columns.start else 0
    time = end_of_follow_up(clock, columns, status > CENSORED) - origin
    if not columns.entry:
        return time, None
    entry = clock.values[columns.entry] - origin
    # Whoever entered before the start is observed from it.
    return time, entry.clip(min=0) if columns.start else entry


def describe_times(clock: Clock, columns: Columns) -> str:
    text = f"'{columns.time}'"
    if columns.start and clock.from_dates:
        text = f"days from '{columns.start}' to '{columns.end}'"
    elif columns.start:
        text = f"'{columns.end}' minus '{columns.start}', in their own unit"
    if columns.event_time in clock.values:
        text += f", or '{columns.event_time}' for those with the event"
    if columns.entry:
        text += f", observed from '{columns.entry}' on"
    return ", ".join(filter(None, [text, clock.date_order]))


def time_unit(table: Table, columns: Columns, clock: Clock) -> str:
    """The user's, or what the file tells."""
    if clock.from_dates:
        if columns.time_unit not in (None, "days"):
            raise InputError(
                "Follow-up from dates is in days, and so is the horizon.",
                Remedy.setting("Count in days", time_unit="days"),
            )
        return "days"
    name = columns.last_seen
    hints = [unit_of(table, name), name]
    if own := table.match(f"{name}U") or table.match(f"{name}_unit"):  # as CDISC's AVALU
        hints.append(" ".join(table.cells[own].unique()[:3]))
    return columns.time_unit or next(filter(None, map(unit_named, hints)), "")
