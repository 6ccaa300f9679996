"""From a table and the roles of its columns to patients that a model can learn from."""

from collections.abc import Hashable, Mapping
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import Covariates, read_covariates
from ipcwvar.cohort.dated_columns import about_dated_covariates
from ipcwvar.cohort.follow_up import FollowUp, adding_likely_cause, read_follow_up
from ipcwvar.cohort.new_patients import ids_of
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.identifiers import ID_NAME
from ipcwvar.inputs.leaks.detection import Leak, find_leaks
from ipcwvar.inputs.screening import LISTED, WHOLE_FILE, screen, with_reasons
from ipcwvar.inputs.training import Training
from ipcwvar.inputs.training_set import TrainingSet, encode_patients
from ipcwvar.survival.units import format_time
from ipcwvar.tables import limits
from ipcwvar.tables.table import Table

_MOST_NAMED_IN_AN_ERROR = 8  # columns
_MOST_COLUMNS_TO_COMPARE = 100  # whoever lists a few covariates of a wide table expects speed
_MOST_GROUPS = 3  # a condition on a column with more values might single out a patient


@dataclass(frozen=True, eq=False, kw_only=True)
class Cohort(TrainingSet):
    """The training set in a file, with how it was read."""

    follow_up: FollowUp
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
        return super().training(tau, censoring_model)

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
    covariates, not_covariates = _baseline_covariates(follow_up.to_check(), candidates, is_fitted)
    if covariates.set_aside:
        covariates.findings.append(_about_set_aside(covariates.set_aside))
    set_aside = covariates.set_aside | not_covariates
    if covariates.frame.empty:
        with adding_likely_cause(follow_up.findings):
            raise _no_covariate_error(set_aside)

    table = follow_up.table
    encoded = encode_patients(
        covariates.frame,
        follow_up.sample,
        ids=ids_of(table, follow_up.columns.id),
        person=follow_up.person,
        orders=table.orders,
    )
    encoded.patients.notes.extend(covariates.notes)
    findings = (
        *follow_up.findings,
        *encoded.patients.findings,
        *table.findings,
        *covariates.findings,
    )
    return Cohort(
        encoded.sample,
        replace(encoded.patients, findings=findings),
        encoded.encoder,
        encoded.person,
        follow_up=follow_up,
        set_aside=set_aside,
    )


def roles_that_are_settled(follow_up: FollowUp) -> set[str]:
    """Return the roles about which no other column needs a question."""
    columns = follow_up.columns
    roles = set(columns.roles.values()) | ({"id"} if columns.id else set())
    # A visit's time would look like an entry, and the question about repeated rows comes first.
    if columns.start or (follow_up.person is not None and not columns.cluster):
        roles.add("entry")
    return roles


def _candidate_covariates(follow_up: FollowUp) -> list[str]:
    columns = follow_up.columns
    taken = {*columns.roles, *columns.exclude, *follow_up.clock.unit_columns}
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
    not_covariates, findings = screen(
        fitted_covariates,
        follow_up.outcome,
        LISTED if columns.covariates else WHOLE_FILE,
        given_roles=roles_that_are_settled(follow_up),
        leaks=_leaks(follow_up, fitted_covariates, is_fitted),
        earlier_questions=list(about_dated_covariates(follow_up, fitted_covariates)),
        no_entry_times=[name for finding in follow_up.findings for name in finding.columns],
    )
    if not_covariates:  # read again, so that no note or finding is about a column that is not used
        kept = [name for name in covariates.frame if name not in not_covariates]
        set_aside = covariates.set_aside
        covariates = read_covariates(
            table, kept, is_fitted, categorical=columns.categorical, chosen=True
        )
        covariates.set_aside = set_aside
    covariates.findings += findings
    return covariates, not_covariates


def _leaks(
    follow_up: FollowUp, fitted_covariates: pd.DataFrame, is_fitted: BoolArray
) -> dict[Hashable, Leak]:
    """Return the covariates that came later. A column that is not listed may betray one that is."""
    columns = follow_up.columns
    event_times = [columns.event_time] if columns.event_time else []
    free = [name for name in follow_up.table.names if name not in columns.roles]
    everything = fitted_covariates
    if columns.covariates and fitted_covariates.shape[1] < len(free) <= _MOST_COLUMNS_TO_COMPARE:
        unlisted = [name for name in free if name not in fitted_covariates]
        others = read_covariates(follow_up.table, unlisted, is_fitted, categorical=(), chosen=False)
        everything = fitted_covariates.assign(
            **{name: column.array.take(follow_up.rows) for name, column in others.frame.items()}
        )
    leaks = find_leaks(everything, follow_up.outcome, event_times)
    return {name: leak for name, leak in leaks.items() if name in fitted_covariates}


def _no_covariate_error(set_aside: Mapping[str, str]) -> InputError:
    sentences = [f" '{name}' is {reason}." for name, reason in set_aside.items()]
    reasons = "".join(sentences[:_MOST_NAMED_IN_AN_ERROR])
    return InputError(f"No covariate is left to learn from.{reasons} Choose at least one.")


def _about_set_aside(set_aside: Mapping[str, str]) -> Finding:
    sentence = f"Set aside: {with_reasons(set_aside)}."
    return Finding("set aside", sentence, severity=Severity.NOTE, columns=tuple(set_aside))
