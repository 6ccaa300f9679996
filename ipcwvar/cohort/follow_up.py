"""From a table to one row a patient, with each one's outcome."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.design import describe_design, read_design
from ipcwvar.cohort.event_times import about_event_times
from ipcwvar.cohort.interval_bounds import about_interval_bounds
from ipcwvar.cohort.outcome_doubts import LEFT_OUT, Reading, listed_rows, outcome_doubts
from ipcwvar.cohort.repeats.blank_ids import with_blank_ids_settled
from ipcwvar.cohort.repeats.description import describe_repeats
from ipcwvar.cohort.repeats.detection import find_repeats
from ipcwvar.cohort.repeats.merging import merge_rows
from ipcwvar.cohort.status import StatusReading
from ipcwvar.cohort.times import (
    Clock,
    describe_times,
    outcome_of_every_row,
    read_clock,
    read_row_status,
)
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.sample import REASONS_OF_DESIGN, Sample, find_faults, select_sample
from ipcwvar.inputs.training import enough_to_check
from ipcwvar.lazy import lazy
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import DAYS_IN, with_unit
from ipcwvar.tables.selection import select_rows
from ipcwvar.tables.table import Table

FEWEST_PATIENTS = 10


@dataclass(frozen=True, eq=False)
class FollowUp:
    """The outcomes that were read from a table, and how its rows became patients."""

    table: Table  # after selecting and merging
    columns: Columns  # in the table's spellings
    status: StatusReading
    clock: Clock
    sample: Sample
    person: IntArray | None  # the patient of every row, if some rows share one
    reading: str  # how the times were read, in words
    findings: tuple[Finding, ...]
    steps: tuple[tuple[str, int], ...]  # from the file to the fit, and the rows left after each

    @property
    def rows(self) -> IntArray:
        """The rows with a usable time and status, each as often as it counts."""
        return self.sample.rows

    @property
    def outcome(self) -> Outcome:
        """The outcome of the `rows`."""
        return self.sample.outcome

    def to_check(self) -> "FollowUp":
        """Return the follow-up of enough patients to check the covariates by."""
        if not self.sample.has_large_counts:
            return self
        positions = enough_to_check(self.rows)
        sample = replace(self.sample, rows=self.rows[positions], outcome=self.outcome[positions])
        return replace(self, sample=sample)

    @property
    def start_times(self) -> FloatArray | None:
        """When the follow-up of the `rows` began, if it is from a start to an end."""
        return self.clock.values[self.columns.start][self.rows] if self.columns.start else None

    @property
    def landmark_in_days(self) -> float:
        """The landmark in days, which are taken for the unit if that is not known."""
        return self.outcome.landmark * DAYS_IN.get(self.outcome.unit, 1)

    @lazy
    def fingerprint(self) -> int:
        """A number that changes with the outcome's columns, and with what was read from them."""
        arrays = [*self.clock.values.values(), self.status.status]
        return hash((*self.clock.values, self.columns.event, *(one.tobytes() for one in arrays)))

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


def read_follow_up(
    table: Table, columns: Columns, start: float | None = None, usual_unit: str = ""
) -> FollowUp:
    """Select and merge the table's rows as ``columns`` asks, and return their outcomes.

    They count from ``start``, which a fitted model dictates. Without it they count from the
    landmark, or from when enough patients have entered. ``usual_unit`` serves if none is known.
    """
    columns = columns.resolved(table)
    steps = [("Rows in the file", len(table))]
    table, findings = with_blank_ids_settled(table, columns)
    if columns.where:
        table = select_rows(table, columns.where)
        steps.append((f"With {' and '.join(columns.where)}", len(table)))

    person = None
    repeats = find_repeats(table, columns)
    if repeats and columns.merge_rows:
        table, about_merging = merge_rows(table, columns, repeats)
        findings += about_merging
        columns = replace(columns, id=columns.id or repeats.id_column)
        steps.append(("Merged into one row a patient", len(table)))
    elif repeats:
        person = repeats.person
        findings += describe_repeats(table, columns, repeats)
    elif columns.merge_rows and not findings:
        sentence = "No ID is repeated, so no rows are merged. If some should be, name the ID."
        findings.append(Finding("nothing to merge", sentence, (Remedy.see("id"),)))

    clock = read_clock(table, columns)
    clock = replace(clock, unit=clock.unit or usual_unit)
    status_reading = read_row_status(table, columns)
    every_row = outcome_of_every_row(clock, columns, status_reading.status)
    faults = find_faults(every_row, None if columns.start else columns.last_seen)
    findings += [*clock.findings, *about_interval_bounds(table, columns)]
    with adding_likely_cause(findings):
        # Added together, so that an error from the last is not blamed on the others.
        findings += [
            *faults.findings,
            *about_event_times(table, columns, clock, status_reading.status, every_row.time),
            *outcome_doubts(Reading(table, columns, clock, every_row, faults)),
        ]
        if not columns.count:
            _require_enough_patients(int(faults.is_usable.sum()))
    design = read_design(table, columns, faults.is_usable)
    if design.count is not None:
        _require_enough_patients(int(design.count[faults.is_usable].sum()))

    sample = select_sample(every_row, faults, design, columns.landmark or 0, start)
    _require_enough_beyond_the_landmark(sample.outcome)
    return FollowUp(
        table=table,
        columns=columns,
        status=status_reading,
        clock=clock,
        sample=sample,
        person=person,
        reading=describe_times(clock, columns),
        findings=(*findings, *sample.findings, *_about_left_out_by_design(table, columns, sample)),
        steps=(*steps, *_steps_of_leaving_out(sample)),
    )


def _about_left_out_by_design(table: Table, columns: Columns, sample: Sample) -> Iterator[Finding]:
    by_reason = {
        reason: np.isin(np.arange(len(table)), rows)
        for reason, rows in sample.left_out.items()
        if reason in REASONS_OF_DESIGN
    }
    if by_reason:
        rows = tuple(np.flatnonzero(np.any(list(by_reason.values()), axis=0)).tolist())
        sentence = listed_rows(table, columns, by_reason)
        yield Finding(LEFT_OUT, sentence, severity=Severity.NOTE, rows=rows)


def _require_enough_patients(n_usable: int) -> None:
    if n_usable < FEWEST_PATIENTS:
        raise InputError(
            f"A usable time and status are in only {counted(n_usable, 'row')}, and at least"
            f" {FEWEST_PATIENTS} are needed. Check the columns, or add patients."
        )


def _require_enough_beyond_the_landmark(outcome: Outcome) -> None:
    if not outcome.landmark:
        _require_enough_patients(len(outcome))
    if len(outcome) < FEWEST_PATIENTS:
        raise InputError(
            f"Follow-up goes beyond {with_unit(outcome.landmark, outcome.unit)} for only"
            f" {counted(len(outcome), 'patient')}, and at least {FEWEST_PATIENTS} are needed."
            " Choose an earlier landmark.",
            Remedy.see("landmark"),
        )


def _steps_of_leaving_out(sample: Sample) -> list[tuple[str, int]]:
    """Return a label for each reason that removes further rows, and how many then remain."""
    steps = []
    remains = np.ones(sample.n_rows, bool)
    for reason, rows in sample.left_out.items():
        if remains[rows].any():
            remains[rows] = False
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
