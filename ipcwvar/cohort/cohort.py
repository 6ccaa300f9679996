"""From a table and the roles of its columns to patients that a model can learn from."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import read_covariates
from ipcwvar.cohort.new_patients import patients_of
from ipcwvar.cohort.status import MISSING_STATUS, StatusReading, read_status
from ipcwvar.data.encoding import Encoder
from ipcwvar.data.notes import RowNotes
from ipcwvar.data.patients import Patients
from ipcwvar.data.training import Training
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Remedy
from ipcwvar.lazy import lazy
from ipcwvar.survival.outcome import Outcome
from ipcwvar.tables.cells import rejoined
from ipcwvar.tables.dates import days_between, looks_like_dates
from ipcwvar.tables.numbers import NumberReader, looks_numeric
from ipcwvar.tables.table import Table

FEWEST_PATIENTS = 10


@dataclass(frozen=True, eq=False)
class Cohort:
    table: Table
    columns: Columns  # with the table's own spellings
    patients: Patients
    encoder: Encoder
    fitted_rows: IntArray  # the rows with a usable time and status
    outcome: Outcome  # of those rows
    left_out: dict[str, IntArray]  # reason to rows
    set_aside: dict[str, str]  # column to reason
    status: StatusReading
    time_reading: str

    @lazy
    def _person(self) -> IntArray:
        ids = self.patients.ids.iloc[self.fitted_rows]
        codes = pd.factorize(ids.mask(ids == ""))[0]
        return np.where(codes < 0, len(codes) + np.arange(len(codes)), codes)

    def training(self, tau: float, censoring_model: str) -> Training:
        tau = self.outcome.require_horizon(tau)
        if not self.outcome.event_by(tau).any():
            raise self._no_events(tau)
        features = self.patients.features[self.fitted_rows]
        return Training(
            features, self.outcome, tau, censoring_model, self.encoder.features, self._person
        )

    def _no_events(self, tau: float) -> InputError:
        times = self.outcome.time[self.outcome.event_by(np.inf)]
        cause = (
            f"There are no events by the horizon {tau:,.10g}, so there is nothing to learn from."
        )
        if len(times):
            return InputError(
                f"{cause} The first event is at {times.min():,.10g}: choose a later horizon, in the"
                " unit of the follow-up."
            )
        return InputError(
            f"{cause} The status is read as {self.status}: check which values are events.",
            Remedy.see("event_value"),
        )

    @property
    def reading(self) -> dict[str, Any]:
        """How the table was read, by option, for reading another like it."""
        return asdict(self.columns) | asdict(self.table.options.for_another_file())


def _resolved(table: Table, columns: Columns) -> Columns:
    if bool(columns.time) == bool(columns.start or columns.end) or bool(columns.start) != bool(
        columns.end
    ):
        raise InputError(
            "Give the follow-up either as one column of numbers, or as two columns of dates.",
            Remedy.see("time", "start", "end"),
        )
    roles = {
        "event": "the status",
        "time": "the follow-up time",
        "start": "the start date",
        "end": "the end date",
        "id": "the ID",
    }
    singles = {
        key: table.find(name, roles[key]) for key in roles if (name := getattr(columns, key))
    }
    lists = {
        key: tuple(dict.fromkeys(table.find(name, role) for name in rejoined(names, table.names)))
        for key, role in (
            ("covariates", "a covariate"),
            ("exclude", "an exclusion"),
            ("categorical", "a category"),
        )
        if (names := getattr(columns, key)) is not None
    }
    taken = [*singles.values(), *lists.get("covariates", ())]
    if repeated := [name for name in dict.fromkeys(taken) if taken.count(name) > 1]:
        raise InputError(
            f"{quoted(repeated)} has two roles. The follow-up, the status, the ID and the "
            "covariates must be different columns."
        )
    return replace(columns, **singles, **lists)  # type: ignore[arg-type]


def _follow_up(reader: NumberReader, columns: Columns) -> tuple[FloatArray, str]:
    table = reader.table
    if columns.start and columns.end:
        spans = [table.values(name).dropna() for name in (columns.start, columns.end)]
        if not all(looks_numeric(span).all() and not looks_like_dates(span) for span in spans):
            return days_between(table, columns.start, columns.end)
        difference = reader.read(columns.end)[0] - reader.read(columns.start)[0]
        return difference, f"'{columns.end}' minus '{columns.start}', in their own unit"
    name = str(columns.time)
    time, unreadable = reader.read(name)
    if looks_like_dates(table.values(name)):
        raise InputError(
            f"'{name}' holds dates, not lengths of time. Give the follow-up as a start and an end "
            "date.",
            Remedy.see("start", "end"),
        )
    if unreadable.any():
        raise InputError(
            f"The follow-up time '{name}' is not a number in"
            f" {counted(int(unreadable.sum()), 'row')}, first {table.first_of(name, unreadable)}."
            " Choose another column, correct the value, or declare it missing.",
            Remedy.see("missing"),
        )
    return time, f"'{name}'"


def read_cohort(table: Table, columns: Columns) -> Cohort:
    columns, reader = _resolved(table, columns), NumberReader(table)
    time, time_reading = _follow_up(reader, columns)
    status = read_status(table, columns.event, columns.event_value, columns.competing)
    problems = {
        "missing time": np.isnan(time),
        "negative time": time < 0,
        "missing status": status.status == MISSING_STATUS,
    }
    usable = ~np.any(list(problems.values()), axis=0)
    if usable.sum() < FEWEST_PATIENTS:
        raise InputError(
            f"A usable time and status are in only {counted(int(usable.sum()), 'row')}, and at"
            f" least {FEWEST_PATIENTS} are needed. Check the choice of columns, or add patients."
        )
    taken = {columns.event, columns.time, columns.start, columns.end, columns.id, *columns.exclude}
    candidates = table.names if columns.covariates is None else columns.covariates
    covariates = read_covariates(
        reader,
        [name for name in table.names if name in candidates and name not in taken],
        usable,
        categorical=columns.categorical,
        chosen=columns.covariates is not None,
    )
    if covariates.frame.empty:
        reasons = "".join(f" '{name}' is {why}." for name, why in covariates.set_aside.items())
        raise InputError(f"No covariate is left to learn from.{reasons} Choose at least one.")

    encoder = Encoder.fit(covariates.frame[usable])
    patients = patients_of(table, columns.id, covariates, encoder)
    notes = RowNotes(len(table))
    for reason, rows in problems.items():
        notes.add(rows, f"left out of the fit: {reason}")
    notes.extend(patients.notes)
    return Cohort(
        table=table,
        columns=columns,
        patients=replace(patients, notes=notes).in_training(np.flatnonzero(usable)),
        encoder=encoder,
        fitted_rows=np.flatnonzero(usable),
        outcome=Outcome(time[usable], status.status[usable]),
        left_out={reason: np.flatnonzero(rows) for reason, rows in problems.items() if rows.any()},
        set_aside=covariates.set_aside,
        status=status,
        time_reading=time_reading,
    )
