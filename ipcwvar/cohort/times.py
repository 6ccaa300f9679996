"""Each row's follow-up, entry and status, from numbers or dates in up to five columns."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.roles import ROLES, Role
from ipcwvar.cohort.status import StatusReading, read_status, status_from_times
from ipcwvar.cohort.vocabulary import unit_named
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Remedy
from ipcwvar.survival.outcome import CENSORED
from ipcwvar.tables.dates import holds_dates, read_days
from ipcwvar.tables.numbers import holds_numbers, numeric_cells, read_numbers, unit_of
from ipcwvar.tables.table import Table

_MOST_WORDS_IN_A_REMEDY = 3
_MOST_SPELLINGS_OF_A_UNIT = 3


@dataclass(frozen=True)
class Clock:
    """A table's columns of times, on one scale."""

    values: dict[str, FloatArray]  # by column; NaN where a time is missing
    from_dates: bool  # then the values are days
    date_order: str = ""  # in words, if it matters


def read_clock(table: Table, columns: Columns) -> Clock:
    """Return the columns of the start, the end, the event and the entry, as numbers or days."""
    names = list(
        filter(None, [columns.start, columns.last_seen, columns.event_time, columns.entry])
    )
    if columns.start:
        is_numeric = all(
            _is_plain_numbers(table, name) for name in (columns.start, columns.last_seen)
        )
        if not is_numeric:
            return _clock_from_dates(table, names, columns.start, columns.entry)
    if columns.event_time and not columns.event and holds_dates(table, columns.event_time):
        names.remove(columns.event_time)  # it serves as the status alone
    roles = {columns.entry: ROLES["entry"], columns.event_time: ROLES["event_time"]}
    values = {name: _read_times(table, name, roles.get(name, ROLES["time"])) for name in names}
    return Clock(values, from_dates=False)


def read_row_status(table: Table, columns: Columns) -> StatusReading:
    """Return each row's status, from the status column or else from who has a time of the event."""
    if columns.event:
        return read_status(table, columns.event, columns.event_value, columns.competing)
    return status_from_times(table.is_filled(str(columns.event_time)))


def end_of_follow_up(clock: Clock, columns: Columns, has_event: BoolArray) -> FloatArray:
    """Return the time of the event for the rows that have one, and else the last contact."""
    last_contact = clock.values[columns.last_seen]
    event_time = clock.values.get(columns.event_time or "")
    if event_time is None:
        return last_contact
    return np.where(has_event & ~np.isnan(event_time), event_time, last_contact)


def times_and_entries(
    clock: Clock, columns: Columns, status: IntArray
) -> tuple[FloatArray, FloatArray | None]:
    """Return each row's follow-up time, and its entry time if any, both counted from its start."""
    origin = clock.values[columns.start] if columns.start else 0
    time = end_of_follow_up(clock, columns, status > CENSORED) - origin
    if not columns.entry:
        return time, None
    entry = clock.values[columns.entry] - origin
    if columns.start:
        entry = entry.clip(min=0)  # whoever entered before the start is observed from it
    return time, entry


def describe_times(clock: Clock, columns: Columns) -> str:
    """Return, in words, which columns the follow-up was taken from and how."""
    if not columns.start:
        clauses = [f"'{columns.time}'"]
    elif clock.from_dates:
        clauses = [f"days from '{columns.start}' to '{columns.end}'"]
    else:
        clauses = [f"'{columns.end}' minus '{columns.start}', in their own unit"]
    if columns.event_time in clock.values:
        clauses.append(f"or '{columns.event_time}' for those with the event")
    if columns.entry:
        clauses.append(f"observed from '{columns.entry}' on")
    if clock.date_order:
        clauses.append(clock.date_order)
    return ", ".join(clauses)


def time_unit(table: Table, columns: Columns, clock: Clock) -> str:
    """Return the unit of the follow-up: the user's, or what the file tells, or "" if unknown."""
    if clock.from_dates:
        if columns.time_unit not in (None, "days"):
            raise InputError(
                "Follow-up from dates is in days, and so is the horizon.",
                Remedy.setting("Count in days", time_unit="days"),
            )
        return "days"
    if columns.time_unit:
        return columns.time_unit
    name = columns.last_seen
    hints = [unit_of(table, name), name]
    unit_column = table.match(f"{name}U") or table.match(f"{name}_unit")  # as CDISC's AVALU
    if unit_column:
        hints.append(" ".join(table.cells[unit_column].unique()[:_MOST_SPELLINGS_OF_A_UNIT]))
    for hint in hints:
        if unit := unit_named(hint):
            return unit
    return ""


def _clock_from_dates(table: Table, names: list[str], start: str, entry: str | None) -> Clock:
    dated = [name for name in names if name != entry or holds_dates(table, name)]
    days, date_order = read_days(table, dated)
    if entry and entry not in days:  # it is a number of days from the start
        days[entry] = days[start] + _read_times(table, entry, ROLES["entry"])
    return Clock(days, from_dates=True, date_order=date_order)


def _is_plain_numbers(table: Table, name: str) -> bool:
    """Return whether every filled cell is a number, and they are not dates such as 20200131."""
    all_are_numbers = bool((numeric_cells(table, name) == table.is_filled(name)).all())
    return all_are_numbers and not holds_dates(table, name)


def _read_times(table: Table, name: str, role: Role) -> FloatArray:
    """Return a column of lengths of time. Raises if it holds dates or words."""
    if holds_dates(table, name):
        raise InputError(
            f"'{name}' holds dates, not lengths of time. Give the follow-up as a start and an"
            " end date.",
            Remedy.see("start", "end"),
        )
    times, is_unreadable = read_numbers(table, name)
    if not is_unreadable.any():
        return times

    words = table.cells[name][is_unreadable].unique()
    if len(words) <= _MOST_WORDS_IN_A_REMEDY and holds_numbers(table, name):
        missing = tuple(f"{name}={word}" for word in words)
        remedy = Remedy.setting(f"Take {quoted(words)} as unknown", missing=missing)
    else:
        remedy = Remedy.see("missing")
    raise InputError(
        f"{role.phrase.capitalize()} '{name}' is not a number in"
        f" {counted(int(is_unreadable.sum()), 'row')}, first"
        f" {table.quote_first_cell(name, is_unreadable)}."
        " Choose another column, correct the value, or declare it missing.",
        remedy,
    )
