"""Which rows of a table count, how often, and from when. Files and Python's y both pass here."""

from dataclasses import dataclass, field

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.findings import Finding
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.training import MOST_REPEATED
from ipcwvar.inputs.unknown_codes import placeholder_times
from ipcwvar.survival.landmark import (
    EARLY_REASONS,
    early_reason,
    ends_by,
    from_landmark,
    usable_start,
)
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.sampling import ZERO_WEIGHT, sampling_findings, with_sampling

MISSING_STATUS = -1

# Reasons to leave a row out.
NO_TIME = "missing time"
PLACEHOLDER_TIME = "placeholder time"
NEGATIVE_TIME = "negative time"
NO_STATUS = "missing status"
ZERO_COUNT = "count of 0"
REASONS_OF_DESIGN = (*EARLY_REASONS, ZERO_WEIGHT, ZERO_COUNT)


@dataclass(frozen=True)
class Design:
    """How a table's rows were sampled. Each array has an entry for every row."""

    weight: FloatArray | None = None
    count: IntArray | None = None
    cluster: IntArray | None = None


@dataclass(frozen=True)
class Faults:
    """The rows whose outcome cannot be used. A row may have several reasons."""

    by_reason: dict[str, BoolArray]
    findings: list[Finding]

    @property
    def is_usable(self) -> BoolArray:
        """Which rows have no fault."""
        return np.asarray(~np.any(list(self.by_reason.values()), axis=0))


@dataclass(frozen=True, eq=False)
class Sample:
    """The rows that a fit or a check uses, and why it does not use the others."""

    n_rows: int  # in the whole table
    rows: IntArray  # each as often as it counts
    outcome: Outcome  # of those rows
    left_out: dict[str, IntArray]  # the other rows, by reason
    counts: IntArray | None = None  # how many patients every row stands for, if not one
    findings: list[Finding] = field(default_factory=list)

    @property
    def has_large_counts(self) -> bool:
        """Whether counts make so many patients of the rows that work on each would be wasteful."""
        return self.counts is not None and len(self.rows) > max(MOST_REPEATED, 2 * self.n_rows)

    @property
    def notes(self) -> RowNotes:
        """A note on each row that is left out."""
        notes = RowNotes(self.n_rows)
        for reason, rows in self.left_out.items():
            notes.add(rows, f"left out of the fit: {reason}")
        return notes

    @property
    def is_gone_by_landmark(self) -> BoolArray:
        """Whose follow-up ends before the analysis starts."""
        is_gone = np.zeros(self.n_rows, bool)
        for reason in EARLY_REASONS:
            is_gone[self.left_out.get(reason, [])] = True
        return is_gone


def find_faults(every_row: Outcome, time_column: str | None) -> Faults:
    """Return the rows that cannot be fitted.

    ``time_column`` is None for a difference of two columns, which can be no placeholder.
    """
    time, status, entry = every_row.time, every_row.status, every_row.entry
    is_placeholder = np.zeros(len(time), bool)
    findings: list[Finding] = []
    if time_column:
        is_placeholder, findings = placeholder_times(time, status, time_column, every_row.unit)
    by_reason = {
        NO_TIME: np.isnan(time),
        PLACEHOLDER_TIME: is_placeholder,
        NEGATIVE_TIME: time < 0,
        NO_STATUS: status == MISSING_STATUS,
    }
    if entry is not None:
        by_reason["missing or negative entry time"] = ~(entry >= 0)
        by_reason["follow-up that ends by its entry"] = (entry > 0) & (entry >= time)
    return Faults(by_reason, findings)


def select_sample(
    every_row: Outcome, faults: Faults, design: Design, landmark: float, start: float | None = None
) -> Sample:
    """Return the usable rows that stand for someone, and are followed beyond the start.

    A fitted model dictates the ``start``. Otherwise it is the landmark, or under delayed entry
    the time when enough patients have entered.
    """
    left_out = dict(faults.by_reason)
    for reason, sizes in ((ZERO_WEIGHT, design.weight), (ZERO_COUNT, design.count)):
        if sizes is not None:
            left_out[reason] = sizes == 0
    rows = np.flatnonzero(~np.any(list(left_out.values()), axis=0))
    if design.count is not None:
        rows = np.repeat(rows, design.count[rows])

    findings: list[Finding] = []
    if start is None:
        start, findings = usable_start(every_row[rows], landmark)
    left_out[early_reason(start, landmark)] = ends_by(every_row.time, start) & faults.is_usable
    positions, outcome = from_landmark(every_row[rows], start)
    rows = rows[positions]
    outcome = with_sampling(outcome, rows, design.weight, design.cluster)
    return Sample(
        n_rows=len(every_row),
        rows=rows,
        outcome=outcome,
        left_out={reason: np.flatnonzero(out) for reason, out in left_out.items() if out.any()},
        counts=design.count,
        findings=[*findings, *sampling_findings(outcome)],
    )
