"""Two checks of any reading of the outcome: which rows it loses, and whether the rest can be true.

Most ways to misread a table fail one of them. Each then names the likeliest cause.
"""

import datetime
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import bdtrc

from ipcwvar.arrays import BoolArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.event_times import overlooked_event_times, time_columns_filled_for
from ipcwvar.cohort.times import Clock
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.sample import (
    MISSING_STATUS,
    NEGATIVE_TIME,
    NO_STATUS,
    NO_TIME,
    PLACEHOLDER_TIME,
    Faults,
)
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.survival.units import DAYS_IN, rough_phrase
from ipcwvar.tables.table import Table

LEFT_OUT = "left out"  # a kind of finding

_MANY = 0.1  # of the rows
_FEWEST_FOR_A_PATTERN = 5
_FEWEST_UNTIMED_EVENTS = 3
_SIGNIFICANCE = 1e-3  # that the rows left out have one status by chance
_NEARLY_ALL = 0.9
_MOST_IDS_NAMED = 10

_LONGEST_LIFE = 125  # years
_LONGEST_BETWEEN_DATES = 100  # years; less than a life, since 1900 is a usual placeholder
_DAYS_AHEAD_IN_ANOTHER_ZONE = 2
_SPREADSHEET_DAYS = (25_000, 55_000)  # its numbers for the days of 1968 to 2050


class _Cause(NamedTuple):
    sentence: str
    remedies: tuple[Remedy, ...] = ()


@dataclass(frozen=True)
class Reading:
    """One way to read a table's outcome, with what it gives for every row."""

    table: Table
    columns: Columns
    clock: Clock
    outcome: Outcome
    faults: Faults

    @property
    def has_event(self) -> BoolArray:
        """Which rows have an event of any kind."""
        return self.outcome.status > CENSORED

    @property
    def is_censored(self) -> BoolArray:
        """Which rows are censored."""
        return self.outcome.status == CENSORED


def outcome_doubts(reading: Reading) -> Iterator[Finding]:
    """Yield a finding on any rows left out, and a question if what is left cannot be true.

    Raises if the rows without a time are mostly events, since leaving them out overstates survival.
    """
    is_usable = reading.faults.is_usable
    if not is_usable.all():
        finding = _about_rows_left_out(reading)
        yield finding
        if finding.severity == Severity.QUESTION:
            return
    if is_usable.any():
        yield from _about_impossible_times(reading) or _about_nobody_censored(reading)


def listed_rows(table: Table, columns: Columns, rows_by_reason: dict[str, BoolArray]) -> str:
    """Return a sentence that says which rows are left out, and for what."""
    clauses = []
    for reason, is_left_out in rows_by_reason.items():
        ids = table.cells[columns.id][is_left_out] if columns.id else table.numbers[is_left_out]
        listed = f"{'ID' if columns.id else 'row'} {quoted(ids, _MOST_IDS_NAMED)}"
        clauses.append(f"a {reason}: {counted(len(ids), 'row')} ({listed})")
    return f"Left out of the fit for {'; for '.join(clauses)}."


def _about_rows_left_out(reading: Reading) -> Finding:
    by_reason = {reason: rows for reason, rows in reading.faults.by_reason.items() if rows.any()}
    sentence = listed_rows(reading.table, reading.columns, by_reason)
    rows = tuple(np.flatnonzero(~reading.faults.is_usable).tolist())
    unexplained = {reason: rows for reason, rows in by_reason.items() if reason != PLACEHOLDER_TIME}
    if unexplained:
        _require_timed_events(reading)
        is_left_out = np.any(list(unexplained.values()), axis=0)
        if pattern := _pattern(reading, is_left_out):
            reason = max(unexplained, key=lambda reason: unexplained[reason].sum())
            cause = _likely_cause(reading, reason, unexplained[reason])
            sentence = f"{sentence} {pattern} {cause.sentence}"
            return Finding(LEFT_OUT, sentence, cause.remedies, Severity.QUESTION, rows=rows)
    return Finding(LEFT_OUT, sentence, rows=rows)


def _pattern(reading: Reading, is_left_out: BoolArray) -> str | None:
    """Return a sentence on the rows left out, if they are many or mostly of one status."""
    n_left_out = int(is_left_out.sum())
    if n_left_out < _FEWEST_FOR_A_PATTERN:
        return None
    is_kept = reading.faults.is_usable
    if is_kept.any() and not reading.is_censored[is_kept].any():
        return "No censored patient is left in the fit, so every estimate may be far too low."
    for has_status, status, effect in (
        (reading.has_event, "had the event", "overstates"),
        (reading.is_censored, "are censored", "understates"),
    ):
        if _is_lopsided(
            has_status, is_left_out & (reading.outcome.status != MISSING_STATUS), is_kept
        ):
            n_with_status = int(has_status[is_left_out].sum())
            return f"{n_with_status:,} of them {status}, so leaving them out {effect} survival."
    if n_left_out > _MANY * len(is_left_out):
        return f"That is {n_left_out / len(is_left_out):.0%} of the table."
    return None


def _is_lopsided(has_status: BoolArray, is_left_out: BoolArray, is_kept: BoolArray) -> bool:
    """Return whether most rows left out have a status, which the rows kept make unlikely."""
    n_left_out, n_with_status = int(is_left_out.sum()), int(has_status[is_left_out].sum())
    if n_left_out < _FEWEST_FOR_A_PATTERN or n_with_status <= n_left_out / 2 or not is_kept.any():
        return False
    return bool(bdtrc(n_with_status - 1, n_left_out, has_status[is_kept].mean()) < _SIGNIFICANCE)


def _require_timed_events(reading: Reading) -> None:
    is_untimed = reading.faults.by_reason[NO_TIME] & (reading.outcome.status != MISSING_STATUS)
    n_events = int(reading.has_event[is_untimed].sum())
    if n_events < _FEWEST_UNTIMED_EVENTS or n_events <= is_untimed.sum() / 2:
        return
    if name := overlooked_event_times(
        reading.table, reading.columns, reading.clock, reading.has_event
    ):
        advice = f"Their times are in '{name}'."
        remedy = Remedy.setting(f"Take the events' times from '{name}'", event_time=name)
    elif _is_lopsided(reading.has_event, is_untimed, reading.faults.is_usable):
        advice = "Fill in their times, or name the column that has them."
        remedy = Remedy.see("event_time")
    else:
        return
    raise InputError(
        f"Of the {counted(int(is_untimed.sum()), 'row')} without a follow-up time, {n_events:,}"
        f" have the event. Leaving them out would overstate survival. {advice}",
        remedy,
    )


def _likely_cause(reading: Reading, reason: str, rows: BoolArray) -> _Cause:
    columns = reading.columns
    if reason == NEGATIVE_TIME:
        return _placeholder_in(reading, rows) or _cause_of_negative_times(reading, rows)
    if reason == NO_STATUS:
        return _Cause(f"If a blank in '{columns.event}' means censored, fill that in.")
    if reason == NO_TIME and reading.is_censored[rows].mean() > _NEARLY_ALL:
        sentence = "The censored need the time of their last contact."
        others = time_columns_filled_for(reading.table, columns, rows, reading.clock.from_dates)
        if not others:
            return _Cause(sentence, (Remedy.see("event_time"),))
        changes = {
            "end" if columns.end else "time": others[0],
            "event_time": columns.event_time or columns.last_seen,
        }
        return _Cause(sentence, (Remedy.setting(f"Take theirs from '{others[0]}'", **changes),))
    return _Cause("The result holds only if they fared as the others did. Check the columns.")


def _cause_of_negative_times(reading: Reading, rows: BoolArray) -> _Cause:
    columns = reading.columns
    if not columns.start:
        if np.sum(rows & reading.is_censored) > _NEARLY_ALL * np.sum(rows | reading.is_censored):
            return _Cause("A minus sign seems to mark the censored: remove it.")
        return _Cause("Two dates may have been subtracted in the wrong order, or misread.")
    if rows.mean() > _NEARLY_ALL:
        remedy = Remedy.setting("Swap them", start=columns.end, end=columns.start)
        return _Cause("The start and the end seem to be the wrong way round.", (remedy,))
    if reading.clock.from_dates:
        return _Cause("Days and months may have been swapped in some of the dates.")
    return _Cause("If the start and the end are dates, write them like 2021-03-24.")


def _placeholder_in(reading: Reading, rows: BoolArray) -> _Cause | None:
    """Return the value that most of these rows share in one column of times, if few others do."""
    for name in reversed(reading.clock.values):
        cells = reading.table.values(name)
        counts = cells[rows].value_counts()
        if not len(counts) or counts.iloc[0] < max(_FEWEST_FOR_A_PATTERN, rows.sum() / 2):
            continue
        value = counts.index[0]
        if counts.iloc[0] > _NEARLY_ALL * cells.eq(value).sum():
            return _as_placeholder(name, value, int(counts.iloc[0]))
    return None


def _as_placeholder(name: str, value: str, n_rows: int) -> _Cause:
    sentence = f"'{name}' is {quoted([value])} in {n_rows:,} rows, which looks like a placeholder."
    remedy = Remedy.setting(f"Take {quoted([value])} as empty", missing=(f"{name}={value}",))
    return _Cause(sentence, (remedy,))


def _about_nobody_censored(reading: Reading) -> list[Finding]:
    columns = reading.columns
    is_usable = reading.faults.is_usable
    if reading.is_censored[is_usable].any() or columns.event_value:  # then the user has said so
        return []
    cause = _Cause("If only those with the event were exported, the others are needed too.")
    if not columns.event:
        counts = reading.table.values(str(columns.event_time)).value_counts()
        cause = _Cause(f"Whoever has a value in '{columns.event_time}' counts as an event.")
        if counts.iloc[0] >= max(_FEWEST_FOR_A_PATTERN, _MANY * len(is_usable)):
            cause = _as_placeholder(str(columns.event_time), counts.index[0], int(counts.iloc[0]))
    sentence = f"Nobody is censored, so every estimate may be far too low. {cause.sentence}"
    return [Finding("nobody censored", sentence, cause.remedies, Severity.QUESTION)]


def _about_impossible_times(reading: Reading) -> list[Finding]:
    is_usable = reading.faults.is_usable
    years = reading.outcome.time * DAYS_IN.get(reading.outcome.unit, 0) / DAYS_IN["years"]
    if reading.clock.from_dates:
        cause = _impossible_dates(reading, is_usable & (years > _LONGEST_BETWEEN_DATES))
    else:
        cause = _impossible_lengths(reading, is_usable & (years > _LONGEST_LIFE))
    if not cause:
        return []
    return [Finding("impossible times", cause.sentence, cause.remedies, Severity.QUESTION)]


def _impossible_dates(reading: Reading, is_too_long: BoolArray) -> _Cause | None:
    latest_day = datetime.date.today().toordinal() + _DAYS_AHEAD_IN_ANOTHER_ZONE
    days = reading.clock.values
    in_future = {name: reading.faults.is_usable & (days[name] > latest_day) for name in days}
    is_impossible = is_too_long | np.any(list(in_future.values()), axis=0)
    if not is_impossible.any():
        return None
    first = int(is_impossible.argmax())
    last_column = max(days, key=lambda name: np.nan_to_num(days[name][first]))
    start, end = (
        reading.table.cells[name].iloc[first] for name in (reading.columns.start, last_column)
    )
    pattern = (
        f"Follow-up ends in the future, or lasts over {_LONGEST_BETWEEN_DATES} years, in"
        f" {counted(int(is_impossible.sum()), 'row')}, first from {quoted([start])} to"
        f" {quoted([end])}."
    )
    cause = _Cause("A placeholder date biases every estimate: put in the real one.")
    if last_column == reading.columns.event_time:  # a last contact cannot just be left empty
        cause = _placeholder_in(reading, is_impossible) or cause
    return _Cause(f"{pattern} {cause.sentence}", cause.remedies)


def _impossible_lengths(reading: Reading, is_too_long: BoolArray) -> _Cause | None:
    time = reading.outcome.time[reading.faults.is_usable]
    first_day, last_day = _SPREADSHEET_DAYS
    if reading.columns.time and first_day < time.min() <= time.max() < last_day:
        sentence = (
            f"The follow-up '{reading.columns.time}' is never below {time.min():,.0f}, so it looks"
            " like dates that a spreadsheet shows as numbers. If so, give the start and the end."
        )
        return _Cause(sentence, (Remedy.see("start", "end"),))
    if not is_too_long.any() or reading.faults.findings:  # a placeholder has had its question
        return None
    unit = reading.outcome.unit
    pattern = f"In {unit}, the longest follow-up would be {rough_phrase(time.max(), unit)}."
    cause = _placeholder_in(reading, is_too_long) or _Cause(
        "Check the unit.", (Remedy.see("time_unit"),)
    )
    return _Cause(f"{pattern} {cause.sentence}", cause.remedies)
