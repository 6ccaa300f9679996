"""From a table and the roles of its columns to patients that a model can learn from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from ipcwvar.arrays import IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import read_covariates
from ipcwvar.cohort.follow_up import FollowUp, blaming, read_follow_up
from ipcwvar.cohort.later_columns import entry_findings, known_later
from ipcwvar.cohort.new_patients import patients_of
from ipcwvar.cohort.vocabulary import ID_NAME
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import format_time
from ipcwvar.tables import limits
from ipcwvar.tables.table import Table

_MOST_NAMED_IN_A_REMEDY = 12


@dataclass(frozen=True, eq=False)
class Cohort:
    follow_up: FollowUp
    patients: Patients  # one for each row
    encoder: Encoder
    set_aside: dict[str, str]  # column to reason

    @property
    def table(self) -> Table:
        return self.follow_up.table

    @property
    def columns(self) -> Columns:
        return self.follow_up.columns

    @property
    def fitted_rows(self) -> IntArray:
        return self.follow_up.rows

    @property
    def outcome(self) -> Outcome:
        return self.follow_up.outcome

    def training(self, tau: float, censoring_model: str = "kaplan-meier") -> Training:
        tau = self.outcome.require_horizon(tau)
        if not self.outcome.event_by(tau).any():
            raise self._no_events(tau)
        features, person = self.patients.features[self.fitted_rows], self.follow_up.person
        return Training(
            features,
            self.outcome,
            tau,
            censoring_model,
            self.encoder.features,
            None if person is None else person[self.fitted_rows],
        )

    def _no_events(self, tau: float) -> InputError:
        times = self.outcome.time[self.outcome.event_by(np.inf)]
        cause = f"There are no events by the horizon {format_time(tau)}, so nothing can be learned."
        if len(times):
            return InputError(
                f"{cause} The first event is at {times.min():,.10g}: choose a later horizon, in the"
                " unit of the follow-up."
            )
        return InputError(
            f"{cause} The status is read as {self.follow_up.status}: check which values are"
            " events.",
            Remedy.see("event_value"),
        )

    @property
    def reading(self) -> dict[str, Any]:
        """How the table was read, by option, for reading another like it."""
        # A condition may name a patient, and a saved model must not.
        where = tuple(own for own in self.columns.where if _selects_a_group(self.table, own))
        columns = replace(self.columns, where=where, exclude=(), covariates=None)
        return asdict(columns) | asdict(self.table.options.for_another_file())


def _selects_a_group(table: Table, condition: str) -> bool:
    name = table.match(condition.partition("=")[0])
    return name is not None and table.groups(name)[1] <= 3 and not ID_NAME.search(name)


def read_cohort(table: Table, columns: Columns) -> Cohort:
    follow_up = read_follow_up(table, columns)
    table, columns = follow_up.table, follow_up.columns
    taken = {*columns.roles, *columns.exclude}
    names = [
        own
        for own in table.names
        if own not in taken and (columns.covariates is None or own in columns.covariates)
    ]
    usable = np.isin(np.arange(len(table)), follow_up.rows)
    covariates = read_covariates(
        table, names, usable, categorical=columns.categorical, chosen=columns.covariates is not None
    )
    limits.require_used_columns(covariates.frame.shape[1])
    later = known_later(follow_up, list(covariates.frame))
    if columns.covariates:
        covariates.findings += [_used_though_later(name, what) for name, what in later.items()]
        later = {}
    if later:
        kept = [name for name in covariates.frame if name not in later]
        useless = covariates.set_aside
        covariates = read_covariates(
            table, kept, usable, categorical=columns.categorical, chosen=True
        )
        covariates.set_aside = useless
        covariates.findings += [_known_later(name, what, kept) for name, what in later.items()]
    if covariates.set_aside:
        covariates.findings.append(_set_aside(covariates.set_aside))
    set_aside = covariates.set_aside | later
    if covariates.frame.empty:
        with blaming(follow_up.findings):
            reasons = "".join(f" '{name}' is {why}." for name, why in list(set_aside.items())[:8])
            raise InputError(f"No covariate is left to learn from.{reasons} Choose at least one.")
    covariates.findings += entry_findings(follow_up, [own for own in names if own not in later])
    encoder = Encoder.fit(covariates.frame[usable])
    patients = with_follow_up(patients_of(table, columns.id, covariates, encoder), follow_up)
    return Cohort(follow_up, patients.in_training(follow_up.rows), encoder, set_aside)


def with_follow_up(patients: Patients, follow_up: FollowUp) -> Patients:
    notes = RowNotes(len(patients))
    for reason, rows in follow_up.left_out.items():
        notes.add(rows, f"left out of the fit: {reason}")
    notes.extend(patients.notes)
    return replace(patients, notes=notes, findings=(*follow_up.findings, *patients.findings))


def _set_aside(reasons: Mapping[str, str]) -> Finding:
    listed = ", ".join(f"'{name}' ({why})" for name, why in list(reasons.items())[:20])
    rest = f" and {len(reasons) - 20:,} more" if len(reasons) > 20 else ""
    return Finding(
        "set aside", f"Set aside: {listed}{rest}.", severity=Severity.NOTE, columns=tuple(reasons)
    )


def _known_later(name: str, what: str, kept: list[str]) -> Finding:
    sentence = (
        f"Set aside: '{name}' seems to give the outcome away. It is {what}, and so not known at the"
        " start."
    )
    remedy = Remedy.setting(f"Use '{name}' all the same", covariates=(*kept, name))
    if len(kept) > _MOST_NAMED_IN_A_REMEDY:
        remedy = Remedy.see("covariates")
    return Finding("known later", sentence, (remedy,), Severity.NOTE, columns=(name,))


def _used_though_later(name: str, what: str) -> Finding:
    sentence = (
        f"'{name}' is used as you asked, but seems to be {what}. If it is not known at the start,"
        " the model looks better than it is."
    )
    return Finding("used though later", sentence, columns=(name,))
