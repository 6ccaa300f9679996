"""From a table to one row a patient, with each one's outcome."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.arrays import IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.event_times import about_event_times
from ipcwvar.cohort.placeholders import unknown_times
from ipcwvar.cohort.repeats import describe_repeats, find_repeats, merge_rows
from ipcwvar.cohort.status import MISSING_STATUS, StatusReading
from ipcwvar.cohort.times import (
    describe_times,
    read_clock,
    read_row_status,
    time_unit,
    times_and_entries,
)
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import Outcome
from ipcwvar.tables.selection import select_rows
from ipcwvar.tables.table import Table

FEWEST_PATIENTS = 10


@dataclass(frozen=True, eq=False)
class FollowUp:
    table: Table  # after selecting and merging
    columns: Columns  # with the table's own spellings
    status: StatusReading
    rows: IntArray  # those with a usable time and status
    outcome: Outcome  # of those rows
    left_out: dict[str, IntArray]  # reason to rows
    person: IntArray | None  # of every row, if some share a patient
    reading: str  # of the times, in words
    findings: tuple[Finding, ...]
    steps: tuple[tuple[str, int], ...]  # from the file to the fit, and the rows after each

    @property
    def status_reading(self) -> str:
        return f"'{self.columns.event or self.columns.event_time}': {self.status}"

    @property
    def description(self) -> str:
        unit = f", in {self.outcome.unit}" if self.outcome.unit and not self.columns.start else ""
        return f"Follow-up: {self.reading}{unit}. Status {self.status_reading}."


def read_follow_up(table: Table, columns: Columns) -> FollowUp:
    columns, steps = columns.resolved(table), [("Rows in the file", len(table))]
    findings: list[Finding] = []
    if columns.where:
        table = select_rows(table, columns.where)
        steps.append((f"With {' and '.join(columns.where)}", len(table)))
    repeats = find_repeats(table, columns)
    if columns.merge_rows and repeats:
        table, findings = merge_rows(table, columns, repeats)
        columns, repeats = replace(columns, id=columns.id or repeats.id), None
        steps.append(("Merged into one row a patient", len(table)))
    elif repeats:
        findings.append(describe_repeats(table, columns, repeats))
    elif columns.merge_rows:
        sentence = "No ID is repeated, so no rows are merged. If some should be, name the ID."
        findings.append(Finding("nothing to merge", sentence, (Remedy.see("id"),)))

    clock, status = read_clock(table, columns), read_row_status(table, columns)
    time, entry = times_and_entries(clock, columns, status.status)
    unit = time_unit(table, columns, clock)
    unknown = unknown_times(time, status.status, columns, unit)
    problems = {
        "missing time": np.isnan(time),
        "placeholder time": unknown.left_out,
        "negative time": time < 0,
        "missing status": status.status == MISSING_STATUS,
    }
    if entry is not None:
        problems["missing or negative entry time"] = ~(entry >= 0)
        problems["follow-up that ends by its entry"] = (entry > 0) & (entry >= time)
    usable = ~np.any(list(problems.values()), axis=0)
    with blaming(findings):
        findings += [
            *unknown.findings,
            *about_event_times(table, columns, clock, status.status, time),
        ]
        if usable.sum() < FEWEST_PATIENTS:
            raise InputError(
                f"A usable time and status are in only {counted(int(usable.sum()), 'row')}, and at"
                f" least {FEWEST_PATIENTS} are needed. Check the columns, or add patients."
            )
    remaining = np.ones(len(table), bool)
    for reason, rows in problems.items():
        if (rows & remaining).any():
            remaining &= ~rows
            steps.append((f"Without a {reason}", int(remaining.sum())))
    if entry is not None and not entry[usable].any():
        entry = None  # all were observed from the start
    return FollowUp(
        table=table,
        columns=columns,
        status=status,
        rows=np.flatnonzero(usable),
        outcome=Outcome(time, status.status, entry, unit)[usable],
        left_out={reason: np.flatnonzero(rows) for reason, rows in problems.items() if rows.any()},
        person=repeats.person if repeats else None,
        reading=describe_times(clock, columns),
        findings=tuple(findings),
        steps=tuple(steps),
    )


@contextmanager
def blaming(findings: Sequence[Finding]) -> Iterator[None]:
    """Add an open question to an error, since it is the likely cause."""
    try:
        yield
    except InputError as error:
        if cause := next((own for own in findings if own.severity == Severity.QUESTION), None):
            raise InputError(
                f"{error} {cause.sentence}", *cause.remedies, *error.remedies
            ) from None
        raise
