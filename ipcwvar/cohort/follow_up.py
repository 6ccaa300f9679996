"""From a table to one row a patient, with each one's outcome."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.design import describe_design, read_design
from ipcwvar.cohort.event_times import about_event_times
from ipcwvar.cohort.interval_bounds import about_interval_bounds
from ipcwvar.cohort.repeats.description import describe_repeats
from ipcwvar.cohort.repeats.detection import find_repeats
from ipcwvar.cohort.repeats.merging import merge_rows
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
from ipcwvar.inputs.unknown_codes import PlaceholderTimes, placeholder_times
from ipcwvar.survival.landmark import early_reason, ends_by, from_landmark, usable_start
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.sampling import sampling_findings, with_sampling
from ipcwvar.survival.units import with_unit
from ipcwvar.tables.selection import select_rows
from ipcwvar.tables.table import Table

FEWEST_PATIENTS = 10


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The outcomes that were read from a table, and how its rows became patients."""

    table: Table  # after selecting and merging
    columns: Columns  # in the table's spellings
    status: StatusReading
    rows: IntArray  # those with a usable time and status, each as often as it counts
    outcome: Outcome  # of those rows
    left_out: dict[str, IntArray]  # the other rows, by reason
    person: IntArray | None  # the patient of every row, if some rows share one
    counts: IntArray | None  # how many patients every row stands for, if not one
    start_times: FloatArray | None  # of those rows, if follow-up is from a start to an end
    reading: str  # how the times were read, in words
    findings: tuple[Finding, ...]
    steps: tuple[tuple[str, int], ...]  # from the file to the fit, and the rows left after each

    @property
    def n_file_rows(self) -> int:
        """The number of rows in the file, before any were selected or merged."""
        _, n_rows = self.steps[0]
        return n_rows

    @property
    def reading_with_unit(self) -> str:
        """How the times were read, in words, with their unit unless those words give it."""
        if self.outcome.unit and not self.columns.start:
            return f"{self.reading}, in {self.outcome.unit}"
        return self.reading

    @property
    def status_reading(self) -> str:
        """The status column's name, and the meaning and count of each of its values."""
        return f"'{self.columns.status_column}': {self.status}"

    @property
    def description(self) -> str:
        """A sentence each on how the times, the status and any design were read."""
        text = f"Follow-up: {self.reading_with_unit}. Status {self.status_reading}."
        return f"{text} Design: {self.design_reading}." if self.design_reading else text

    @property
    def design_reading(self) -> str:
        """What the weights, the counts and the clusters do, in words; "" without any."""
        return describe_design(self.columns, self.outcome)


def read_follow_up(table: Table, columns: Columns, start: float | None = None) -> FollowUp:
    """Select and merge the table's rows as ``columns`` asks, and return their outcomes.

    They count from ``start``, which a fitted model dictates. Without it they count from the
    landmark, or from when enough patients have entered.
    """
    columns = columns.resolved(table)
    steps = [("Rows in the file", len(table))]
    findings: list[Finding] = []
    if columns.where:
        table = select_rows(table, columns.where)
        steps.append((f"With {' and '.join(columns.where)}", len(table)))

    person = None
    repeats = find_repeats(table, columns)
    if repeats and columns.merge_rows:
        table, findings = merge_rows(table, columns, repeats)
        columns = replace(columns, id=columns.id or repeats.id_column)
        steps.append(("Merged into one row a patient", len(table)))
    elif repeats:
        person = repeats.person
        findings += describe_repeats(table, columns, repeats)
    elif columns.merge_rows:
        sentence = "No ID is repeated, so no rows are merged. If some should be, name the ID."
        findings.append(Finding("nothing to merge", sentence, (Remedy.see("id"),)))

    clock = read_clock(table, columns)
    status_reading = read_row_status(table, columns)
    status = status_reading.status
    time, entry = times_and_entries(clock, columns, status)
    every_row = Outcome(time, status, entry, time_unit(table, columns, clock))
    if columns.start:  # a difference of two columns is no code
        placeholders = PlaceholderTimes(np.zeros(len(time), bool), [])
    else:
        placeholders = placeholder_times(time, status, columns.last_seen, every_row.unit)
    unusable = _unusable_rows(time, status, entry, placeholders.is_left_out)
    findings += about_interval_bounds(table, columns)
    with adding_likely_cause(findings):
        # Added together, so that an error from the second is not blamed on the first.
        findings += [
            *placeholders.findings,
            *about_event_times(table, columns, clock, status, time),
        ]
        has_outcome = _in_none_of(unusable)
        if not columns.count:
            _require_enough_patients(int(has_outcome.sum()))

    design = read_design(table, columns, has_outcome)
    unusable |= design.rows_for_nobody
    rows = design.patient_rows(np.flatnonzero(_in_none_of(unusable)))
    _require_enough_patients(len(rows))
    landmark = columns.landmark or 0
    if start is None:
        start, later_start = usable_start(every_row[rows], landmark)
        findings += later_start
    unusable[early_reason(start, landmark)] = ends_by(time, start) & has_outcome
    positions, outcome = from_landmark(every_row[rows], start)
    rows = rows[positions]
    _require_enough_beyond_the_landmark(outcome)
    outcome = with_sampling(outcome, rows, design.weight, design.cluster)
    return FollowUp(
        table=table,
        columns=columns,
        status=status_reading,
        rows=rows,
        outcome=outcome,
        left_out={reason: np.flatnonzero(rows) for reason, rows in unusable.items() if rows.any()},
        person=person,
        counts=design.count,
        start_times=clock.values[columns.start][rows] if columns.start else None,
        reading=describe_times(clock, columns),
        findings=(*findings, *sampling_findings(outcome)),
        steps=(*steps, *_steps_of_leaving_out(unusable, len(table))),
    )


def _in_none_of(rows_by_reason: Mapping[str, BoolArray]) -> BoolArray:
    return np.asarray(~np.any(list(rows_by_reason.values()), axis=0))


def _unusable_rows(
    time: FloatArray, status: IntArray, entry: FloatArray | None, is_placeholder: BoolArray
) -> dict[str, BoolArray]:
    """Return which rows cannot be fitted, by reason. A row may have several reasons."""
    unusable = {
        "missing time": np.isnan(time),
        "placeholder time": is_placeholder,
        "negative time": time < 0,
        "missing status": status == MISSING_STATUS,
    }
    if entry is not None:
        unusable["missing or negative entry time"] = ~(entry >= 0)
        unusable["follow-up that ends by its entry"] = (entry > 0) & (entry >= time)
    return unusable


def _require_enough_patients(n_usable: int) -> None:
    if n_usable < FEWEST_PATIENTS:
        raise InputError(
            f"A usable time and status are in only {counted(n_usable, 'row')}, and at least"
            f" {FEWEST_PATIENTS} are needed. Check the columns, or add patients."
        )


def _require_enough_beyond_the_landmark(outcome: Outcome) -> None:
    if len(outcome) < FEWEST_PATIENTS:
        raise InputError(
            f"Follow-up goes beyond {with_unit(outcome.landmark, outcome.unit)} for only"
            f" {counted(len(outcome), 'patient')}, and at least {FEWEST_PATIENTS} are needed."
            " Choose an earlier landmark.",
            Remedy.see("landmark"),
        )


def _steps_of_leaving_out(unusable: Mapping[str, BoolArray], n_rows: int) -> list[tuple[str, int]]:
    """Return a label for each reason that removes further rows, and how many then remain."""
    steps = []
    remains = np.ones(n_rows, bool)
    for reason, rows in unusable.items():
        if (rows & remains).any():
            remains &= ~rows
            steps.append((f"Without a {reason}", int(remains.sum())))
    return steps


@contextmanager
def adding_likely_cause(findings: Sequence[Finding]) -> Iterator[None]:
    """Add the first open question among ``findings`` to any `InputError`, as its likely cause."""
    try:
        yield
    except InputError as error:
        questions = [finding for finding in findings if finding.severity == Severity.QUESTION]
        if not questions:
            raise
        cause = questions[0]
        raise InputError(f"{error} {cause.sentence}", *cause.remedies, *error.remedies) from None
