"""Each row's follow-up, entry and status, from numbers or dates in up to five columns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.durations import Durations, holds_durations, read_durations
from ipcwvar.cohort.status import StatusReading, read_status, status_from_times
from ipcwvar.errors import counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.roles import ROLES
from ipcwvar.inputs.vocabulary import unit_named
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.survival.units import converted
from ipcwvar.tables.dates import holds_dates, may_hold_dates, read_dates
from ipcwvar.tables.numbers import numeric_cells, unit_of
from ipcwvar.tables.table import Table
from ipcwvar.wording import joined

_SMALL_UNITS = ("seconds", "minutes")  # which a program chooses, and seldom a person
_DAYS_OF_A_SHORT_STUDY = 2
_SECONDS_A_DAY = 86_400
# Whole numbers of this size are too large for a count of days, and too small for one of seconds.
_SIZES_OF_A_DATE = (100_000, 100_000_000)


@dataclass(frozen=True)
class Clock:
    """A table's columns of times, on one scale."""

    values: dict[str, FloatArray]  # by column; NaN where a time is missing
    unit: str  # of the follow-up, or "" if it is not known
    from_dates: bool  # then the values are days, whatever the unit
    is_open_ended: BoolArray  # the rows whose last contact is only a lower bound, such as ">60"
    are_months: bool = False  # the dates have no days
    remarks: tuple[str, ...] = ()  # on how the times were read
    unit_columns: tuple[str, ...] = ()
    findings: tuple[Finding, ...] = ()

    def elapsed(self, times: FloatArray, origin: FloatArray | float) -> FloatArray:
        """Return the time from the origin to these values, in the unit of the follow-up."""
        if not self.from_dates:
            return times - origin
        days = np.round((times - origin) * _SECONDS_A_DAY) / _SECONDS_A_DAY
        if self.are_months and self.unit in ("months", "years"):  # which the calendar counts
            return converted(np.round(converted(days, "days", "months")), "months", self.unit)
        return converted(days, "days", self.unit)


def read_clock(table: Table, columns: Columns) -> Clock:
    """Return the columns of the start, the end, the event and the entry, as numbers or days."""
    names = list(
        filter(None, [columns.start, columns.last_seen, columns.event_time, columns.entry])
    )
    if columns.start and not all(_is_plain_numbers(table, name) for name in names[:2]):
        return _clock_from_dates(table, columns, names)
    is_dated = columns.event_time and _holds_only_dates(table, columns.event_time)
    if is_dated and not columns.event:
        names.remove(str(columns.event_time))  # it serves as the status alone
    return _clock_from_numbers(table, columns, names)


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


def outcome_of_every_row(clock: Clock, columns: Columns, status: IntArray) -> Outcome:
    """Return each row's outcome, counted from its start. Some times may be missing or negative."""
    origin = clock.values[columns.start] if columns.start else 0
    time = clock.elapsed(end_of_follow_up(clock, columns, status > CENSORED), origin)
    entry = clock.elapsed(clock.values[columns.entry], origin) if columns.entry else None
    if entry is not None and columns.start:
        entry = entry.clip(min=0)  # whoever entered before the start is observed from it
    # An event at some time after 60 tells only that the patient lasted to 60.
    is_cut_short = (
        clock.is_open_ended & (status > CENSORED) & (time == clock.values[columns.last_seen])
    )
    return Outcome(
        time, np.where(is_cut_short, CENSORED, status).astype(np.int8), entry, clock.unit
    )


def describe_times(clock: Clock, columns: Columns) -> str:
    """Return, in words, which columns the follow-up was taken from and how."""
    if not columns.start:
        clauses = [f"'{columns.time}'"]
    elif clock.from_dates:
        clauses = [f"{clock.unit} from '{columns.start}' to '{columns.end}'"]
    else:
        clauses = [f"'{columns.end}' minus '{columns.start}', in their own unit"]
    if columns.event_time in clock.values:
        clauses.append(f"or '{columns.event_time}' for those with the event")
    if columns.entry:
        clauses.append(f"observed from '{columns.entry}' on")
    return ", ".join([*clauses, *clock.remarks])


def _holds_only_dates(table: Table, name: str) -> bool:
    if numeric_cells(table, name).any():
        return holds_dates(table, name)
    return may_hold_dates(table, name) and not holds_durations(table, name)


def _is_plain_numbers(table: Table, name: str) -> bool:
    """Return whether every filled cell is a number, and they are not dates such as 202001."""
    all_are_numbers = bool((numeric_cells(table, name) == table.is_filled(name)).all())
    return all_are_numbers and not may_hold_dates(table, name)


def _clock_from_dates(table: Table, columns: Columns, names: list[str]) -> Clock:
    entry = columns.entry
    dates = read_dates(
        table, [name for name in names if name != entry or may_hold_dates(table, name)]
    )
    start = str(columns.start)
    days = {}
    for name, of_column in dates.days.items():
        # A death in the month of the start is not before it, even if its day is not known.
        too_early = dates.days[start] - of_column
        leeway = dates.uncertainty[start] + dates.uncertainty[name]
        days[name] = np.where((too_early > 0) & (too_early < leeway), dates.days[start], of_column)
    unit = columns.time_unit or "days"
    if entry and entry not in days:  # it is a length of time from the start
        delays = read_durations(table, entry, ROLES["entry"])
        days[entry] = days[start] + converted(delays.values, delays.own_unit or unit, "days")
    return Clock(
        days,
        unit,
        from_dates=True,
        is_open_ended=np.zeros(len(table), bool),
        are_months=dates.are_months,
        remarks=tuple(dates.reading),
        findings=tuple(dates.findings),
    )


def _clock_from_numbers(table: Table, columns: Columns, names: list[str]) -> Clock:
    roles = {columns.entry: ROLES["entry"], columns.event_time: ROLES["event_time"]}
    lengths = {name: read_durations(table, name, roles.get(name, ROLES["time"])) for name in names}
    name = columns.last_seen
    follow_up = lengths[name]
    named_unit = unit_named(unit_of(table, name)) if not follow_up.own_unit else ""
    named_unit = named_unit or unit_named(name)
    unit = columns.time_unit or follow_up.own_unit or named_unit
    if follow_up.own_unit in _SMALL_UNITS:
        unit = columns.time_unit or named_unit or unit
    values = {
        name: converted(one.values, one.own_unit, unit) if one.own_unit and unit else one.values
        for name, one in lengths.items()
    }
    findings = list(_about_bounds(table, name, follow_up))
    if not columns.time_unit:
        findings += _about_the_unit(name, follow_up, unit, named_unit)
        if columns.start:
            findings += _about_large_numbers(columns, values)
    former_units = [one for one in follow_up.units_in_rows or [follow_up.own_unit] if one != unit]
    return Clock(
        values,
        unit,
        from_dates=False,
        is_open_ended=follow_up.is_lower_bound,
        remarks=(f"converted from {joined(former_units)}",) if any(former_units) else (),
        unit_columns=tuple(filter(None, (one.unit_column for one in lengths.values()))),
        findings=tuple(findings),
    )


def _about_bounds(table: Table, name: str, follow_up: Durations) -> Iterator[Finding]:
    for rows, bound, treatment in (
        (
            follow_up.is_lower_bound,
            "a lower",
            "count as censored at that time, whatever came later",
        ),
        (follow_up.is_upper_bound, "an upper", "are given half of it"),
    ):
        if rows.any():
            sentence = (
                f"In {counted(int(rows.sum()), 'row')}, '{name}' is {bound} bound, first"
                f" {table.quote_first_cell(name, rows)}. Those patients {treatment}."
            )
            yield Finding("bounded times", sentence, severity=Severity.NOTE, columns=(name,))


def _about_the_unit(
    name: str, follow_up: Durations, unit: str, named_unit: str
) -> Iterator[Finding]:
    """Yield a question if the horizon may have been meant in another unit than the times have."""
    if unit == named_unit:
        return
    if named_unit:
        cause, other_units = f"The values of '{name}' are in {unit}, despite its name", [named_unit]
    elif len(follow_up.units_in_rows) > 1:
        cause = f"'{name}' mixes {joined(follow_up.units_in_rows)}. All are counted in {unit}"
        other_units = list(follow_up.units_in_rows[1:])
    elif unit in _SMALL_UNITS and _is_long(follow_up.values, unit):
        cause, other_units = f"The values of '{name}' are in {unit}", ["days"]
    else:
        return
    remedies = [Remedy.setting(f"Count in {one}", time_unit=one) for one in (*other_units, unit)]
    sentence = f"{cause}, and the horizon counts in {unit} too."
    yield Finding("unit of time", sentence, tuple(remedies), Severity.QUESTION, (name,))


def _is_long(times: FloatArray, unit: str) -> bool:
    return bool((converted(times, unit, "days") > _DAYS_OF_A_SHORT_STUDY).any())


def _about_large_numbers(columns: Columns, values: dict[str, FloatArray]) -> Iterator[Finding]:
    """Yield a question if a start and an end fit no known spelling of dates, but have that size."""
    numbers = np.concatenate([values[str(columns.start)], values[columns.last_seen]])
    smallest, largest = _SIZES_OF_A_DATE
    if np.mean((numbers >= smallest) & (numbers < largest) & (numbers % 1 == 0)) > 0.5:
        sentence = (
            f"'{columns.start}' is subtracted from '{columns.end}' as a plain number. If they are"
            " dates, every length of time is wrong: write them like 2021-03-24. If not, name their"
            " unit."
        )
        names = (str(columns.start), columns.last_seen)
        yield Finding(
            "numbers or dates", sentence, (Remedy.see("time_unit"),), Severity.QUESTION, names
        )
