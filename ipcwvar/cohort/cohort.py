"""From a table and the roles of its columns to patients that a model can learn from."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import Covariates, read_covariates
from ipcwvar.cohort.design import design_questions
from ipcwvar.cohort.entry_columns import ENTRY_TIME, entry_findings
from ipcwvar.cohort.follow_up import FollowUp, adding_likely_cause, read_follow_up
from ipcwvar.cohort.later_columns import known_later
from ipcwvar.cohort.new_patients import patients_of
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.copies import find_copies
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.identifiers import ID_NAME
from ipcwvar.inputs.later_values import TIME_WITHIN_FOLLOW_UP
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training
from ipcwvar.survival.landmark import EARLY_REASONS
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import format_time
from ipcwvar.tables import limits
from ipcwvar.tables.table import Table

# How many columns a message lists.
_MOST_NAMED_IN_A_REMEDY = 12
_MOST_NAMED_IN_AN_ERROR = 8
_MOST_NAMED_IN_A_NOTE = 20

# Why a column is set aside, by the kind of the question about it.
_WHILE_IN_QUESTION = {
    ENTRY_TIME: "perhaps an entry time",
    "weight column": "perhaps a sampling weight",
    "count column": "perhaps a count of patients",
}

_MOST_COLUMNS_TO_COMPARE = 100  # whoever lists a few covariates of a wide table expects speed
_MOST_GROUPS = 3  # a condition on a column with more values might single out a patient


@dataclass(frozen=True, eq=False)
class Cohort:
    """A table's patients, with their outcomes and their encoded covariates."""

    follow_up: FollowUp
    patients: Patients  # one for each row, even if it is left out of the fit
    encoder: Encoder
    set_aside: dict[str, str]  # why a column is no covariate, by column

    @property
    def table(self) -> Table:
        """The table, after selecting and merging rows."""
        return self.follow_up.table

    @property
    def columns(self) -> Columns:
        """The roles of the columns, in the table's spellings."""
        return self.follow_up.columns

    @property
    def fitted_rows(self) -> IntArray:
        """The table's row of each patient in the fit. A row with a count occurs that often."""
        return self.follow_up.rows

    @property
    def outcome(self) -> Outcome:
        """The time and status of each of the `fitted_rows`."""
        return self.follow_up.outcome

    @property
    def reading(self) -> dict[str, Any]:
        """How the table was read, by option, for reading another like it."""
        # A condition may name a patient, and a saved model must not.
        where = tuple(
            condition for condition in self.columns.where if _selects_a_group(self.table, condition)
        )
        columns = replace(self.columns, where=where, exclude=(), covariates=None)
        return columns.as_options() | asdict(self.table.options.for_another_file())

    def training(self, tau: float, censoring_model: str = "kaplan-meier") -> Training:
        """Return the training set at the horizon. Raises if nobody reaches it or has an event."""
        tau = self.outcome.require_horizon(tau)
        if not self.outcome.event_by(tau).any():
            raise self._no_events_error(tau)
        person = self.follow_up.person
        return Training(
            features=self.patients.features[self.fitted_rows],
            outcome=self.outcome,
            tau=tau,
            censoring_model=censoring_model,
            columns=self.encoder.features,
            person=None if person is None else person[self.fitted_rows],
            values=self.patients.values[self.fitted_rows],
            kinds=self.encoder.kinds,
        )

    def _no_events_error(self, tau: float) -> InputError:
        event_times = self.outcome.time[self.outcome.event_by(np.inf)]
        cause = f"There are no events by the horizon {format_time(tau)}, so nothing can be learned."
        if len(event_times):
            return InputError(
                f"{cause} The first event is at {format_time(event_times.min())}: choose a later"
                " horizon, in the unit of the follow-up."
            )
        return InputError(
            f"{cause} The status is read as {self.follow_up.status}: check which values are"
            " events.",
            Remedy.see("event_value"),
        )


def _selects_a_group(table: Table, condition: str) -> bool:
    name = table.match(condition.partition("=")[0])
    if name is None:
        return False
    _, n_distinct = table.category_codes(name)
    return n_distinct <= _MOST_GROUPS and not ID_NAME.search(name)


def read_cohort(table: Table, columns: Columns) -> Cohort:
    """Return the table's patients, with all that was noticed in reading them as their findings."""
    follow_up = read_follow_up(table, columns)
    candidates = _candidate_covariates(follow_up)
    is_fitted = np.isin(np.arange(len(follow_up.table)), follow_up.rows)
    covariates, not_covariates = _baseline_covariates(follow_up, candidates, is_fitted)
    if covariates.set_aside:
        covariates.findings.append(_about_set_aside(covariates.set_aside))
    set_aside = covariates.set_aside | not_covariates
    if covariates.frame.empty:
        with adding_likely_cause(follow_up.findings):
            raise _no_covariate_error(set_aside)

    fitted_covariates = covariates.frame.iloc[follow_up.rows]
    follow_up = _with_copies(follow_up, fitted_covariates)
    encoder = Encoder.fit(fitted_covariates, follow_up.table.orders)
    patients = patients_of(follow_up.table, follow_up.columns.id, covariates, encoder)
    patients = with_follow_up(patients, follow_up)
    return Cohort(follow_up, patients.in_training(follow_up.rows), encoder, set_aside)


def with_follow_up(patients: Patients, follow_up: FollowUp) -> Patients:
    """Return the patients with the follow-up's findings, and a note on each row left out."""
    notes = RowNotes(len(patients))
    for reason, rows in follow_up.left_out.items():
        notes.add(rows, f"left out of the fit: {reason}")
    notes.extend(patients.notes)
    findings = (*follow_up.findings, *patients.findings)
    is_gone = np.zeros(len(patients), bool)
    for reason in EARLY_REASONS:
        is_gone[follow_up.left_out.get(reason, [])] = True
    return replace(
        patients,
        notes=notes,
        findings=findings,
        counts=follow_up.counts,
        is_gone_by_landmark=is_gone,
    )


def _with_copies(follow_up: FollowUp, covariates: pd.DataFrame) -> FollowUp:
    """Return the follow-up with any copies that no ID or count reveals, which then share a fold."""
    if follow_up.person is not None or follow_up.counts is not None:
        return follow_up
    copies = find_copies(covariates, follow_up.outcome)
    if not copies:
        return follow_up
    person = np.full(len(follow_up.table), -1)  # the rows that are left out need none
    person[follow_up.rows] = copies.person
    findings = (*follow_up.findings, copies.finding)
    return replace(follow_up, person=person, outcome=copies.outcome, findings=findings)


def _candidate_covariates(follow_up: FollowUp) -> list[str]:
    columns = follow_up.columns
    taken = {*columns.roles, *columns.exclude}
    free = [name for name in follow_up.table.names if name not in taken]
    if columns.covariates is None:
        return free
    return [name for name in free if name in columns.covariates]


def _baseline_covariates(
    follow_up: FollowUp, candidates: list[str], is_fitted: BoolArray
) -> tuple[Covariates, dict[str, str]]:
    """Return the covariates, and what each column is that is part of the design or known later."""
    table = follow_up.table
    columns = follow_up.columns
    covariates = read_covariates(
        table,
        candidates,
        is_fitted,
        categorical=columns.categorical,
        chosen=columns.covariates is not None,
    )
    limits.require_used_columns(covariates.frame.shape[1])
    if covariates.frame.empty:
        return covariates, {}
    fitted_covariates = covariates.frame.iloc[follow_up.rows]
    later_columns = known_later(follow_up, fitted_covariates)
    maybe_entries = [
        name for name in candidates if later_columns.get(name) in (None, TIME_WITHIN_FOLLOW_UP)
    ]
    questions = list(entry_findings(follow_up, maybe_entries))
    if columns.covariates:  # the user's choice stands
        later_columns = (
            _later_among_all(follow_up, is_fitted, list(covariates.frame)) | later_columns
        )
        covariates.findings += [*questions, *_about_used_though_later(later_columns)]
        return covariates, {}

    questions += design_questions(fitted_covariates, follow_up.outcome, columns)
    in_question = {
        name: _WHILE_IN_QUESTION[question.kind]
        for question in questions
        for name in question.columns
    }
    not_covariates = later_columns | in_question
    if not not_covariates:
        return covariates, {}

    # Read again, so that no note or finding is about a column that is not used.
    kept = [name for name in covariates.frame if name not in not_covariates]
    baseline = read_covariates(table, kept, is_fitted, categorical=columns.categorical, chosen=True)
    baseline.set_aside = covariates.set_aside
    for question in questions:
        if question.kind != ENTRY_TIME:
            remedy = _use_as_covariates(question.columns, kept)
            question = replace(question, remedies=(*question.remedies, remedy))
        baseline.findings.append(question)
    only_later = {name: what for name, what in later_columns.items() if name not in in_question}
    if only_later:
        baseline.findings.append(_about_known_later(only_later, kept))
    return baseline, not_covariates


def _later_among_all(
    follow_up: FollowUp, is_fitted: BoolArray, chosen: list[str]
) -> dict[str, str]:
    """Return the chosen covariates that other columns betray, as a time betrays its flag."""
    columns = follow_up.columns
    free = [name for name in follow_up.table.names if name not in columns.roles]
    if not len(chosen) < len(free) <= _MOST_COLUMNS_TO_COMPARE:
        return {}
    everything = read_covariates(
        follow_up.table, free, is_fitted, categorical=columns.categorical, chosen=False
    )
    later_columns = known_later(follow_up, everything.frame.iloc[follow_up.rows])
    return {name: what for name, what in later_columns.items() if name in chosen}


def _no_covariate_error(set_aside: Mapping[str, str]) -> InputError:
    sentences = [f" '{name}' is {reason}." for name, reason in set_aside.items()]
    reasons = "".join(sentences[:_MOST_NAMED_IN_AN_ERROR])
    return InputError(f"No covariate is left to learn from.{reasons} Choose at least one.")


def _with_reasons(reason_by_column: Mapping[str, str]) -> str:
    """Return a list of columns by reason, such as "'a', 'b' (constant), 'c' (dates)"."""
    columns_by_reason: dict[str, list[str]] = {}
    for name, reason in reason_by_column.items():
        columns_by_reason.setdefault(reason, []).append(name)
    groups = [f"{quoted(names)} ({reason})" for reason, names in columns_by_reason.items()]
    more = " and more" if len(groups) > _MOST_NAMED_IN_A_NOTE else ""
    return ", ".join(groups[:_MOST_NAMED_IN_A_NOTE]) + more


def _about_set_aside(set_aside: Mapping[str, str]) -> Finding:
    sentence = f"Set aside: {_with_reasons(set_aside)}."
    return Finding("set aside", sentence, severity=Severity.NOTE, columns=tuple(set_aside))


def _about_known_later(later_columns: Mapping[str, str], kept: list[str]) -> Finding:
    sentence = (
        f"Set aside, as not known at the start: {_with_reasons(later_columns)}. Such a column would"
        " give the outcome away."
    )
    names = tuple(later_columns)
    return Finding(
        "known later", sentence, (_use_as_covariates(names, kept),), Severity.NOTE, names
    )


def _use_as_covariates(names: tuple[str, ...], kept: list[str]) -> Remedy:
    if len(kept) + len(names) > _MOST_NAMED_IN_A_REMEDY:
        return Remedy.see("covariates")
    return Remedy.setting(f"Use {quoted(names)} all the same", covariates=(*kept, *names))


def _about_used_though_later(later_columns: Mapping[str, str]) -> list[Finding]:
    if not later_columns:
        return []
    sentence = (
        f"Used as you asked, but probably not known at the start: {_with_reasons(later_columns)}."
        " If so, the model looks better than it is."
    )
    return [Finding("used though later", sentence, columns=tuple(later_columns))]
