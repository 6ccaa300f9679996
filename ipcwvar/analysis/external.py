"""Validating a fitted model on another cohort's table."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.cohort.checks import row_findings
from ipcwvar.cohort.cohort import Cohort, with_follow_up
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.follow_up import blaming, read_follow_up
from ipcwvar.cohort.guesses import guess_columns
from ipcwvar.cohort.later_columns import entry_findings
from ipcwvar.cohort.new_patients import new_patients
from ipcwvar.cohort.placeholders import placeholder_values
from ipcwvar.cohort.repeats import find_repeats
from ipcwvar.cohort.status import status_values
from ipcwvar.cohort.status_doubts import status_doubts
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.profile import CohortProfile, covariate_table
from ipcwvar.lazy import lazy
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.validation import Validation, validate, validation_findings, validation_table
from ipcwvar.survival.outcome import EVENT, Outcome
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.tables.cells import value_key
from ipcwvar.tables.table import Table

_OUTCOME_OPTIONS = (
    "event",
    "time",
    "start",
    "end",
    "event_time",
    "entry",
    "id",
    "event_value",
    "competing",
)


@dataclass(frozen=True, eq=False)
class ExternalValidation:
    fitted: FittedModel
    cohort: Cohort
    by_horizon: dict[float, Validation]
    findings: list[Finding]

    @property
    def table(self) -> pd.DataFrame:
        return validation_table(self.fitted, self.by_horizon)

    @lazy
    def differences(self) -> pd.DataFrame:
        """The two cohorts side by side."""
        fitted, cohort, horizons = self.fitted, self.cohort, list(self.by_horizon)
        covariates = cohort.patients.covariates.iloc[cohort.fitted_rows].set_axis(
            fitted.encoder.names, axis=1
        )
        own = CohortProfile.of(
            self.by_horizon[horizons[0]].training, covariates, fitted.encoder, horizons
        )
        profiles = {"Development": fitted.profile, "Validation": own}
        rows = [
            {"Covariate": label}
            | {name: f"{getattr(each, field):,}" for name, each in profiles.items()}
            for label, field in (("Patients", "patients"), ("Events", "events"))
        ]
        for at, tau in enumerate(horizons):
            shares = {name: f"{each.survival[at]:.1%}" for name, each in profiles.items()}
            rows.append({"Covariate": f"Event-free at {fitted.phrase(tau)}"} | shares)
        table = pd.concat(
            [pd.DataFrame(rows), covariate_table(fitted.encoder, profiles)], ignore_index=True
        )
        return table.rename(columns={"Covariate": "Characteristic"})


def columns_like(
    fitted: FittedModel, table: Table, changes: Mapping[str, Any] | None = None
) -> Columns:
    """The roles in the model's own table, with ``changes``. What this table lacks is guessed."""
    known: dict[str, Any] = {
        name: own for name in _OUTCOME_OPTIONS if (own := fitted.reading.get(name))
    }
    columns, changes = Columns(**known).overridden(changes or {}), changes or {}

    def is_lacking(role: str) -> bool:
        name = getattr(columns, role)
        return bool(name) and role not in changes and not table.match(name)

    lacking = {role for role in columns.roles.values() if is_lacking(role)}
    unset: dict[str, Any] = dict.fromkeys(lacking)
    columns = replace(columns, **unset)
    if not (columns.time or (columns.start and columns.end)):
        guess = guess_columns(table)
        times = {role: getattr(guess, role) for role in ("time", "start", "end", "event_time")}
        columns = replace(
            columns, **times | {role: changes[role] for role in times if role in changes}
        )
    if "event" in lacking or not (columns.event or columns.event_time):
        codes = {name: changes.get(name, ()) for name in ("event_value", "competing")}
        columns = replace(columns, event=guess_columns(table).event, **codes)
    with suppress(InputError):  # reading the cohort says what is wrong
        columns = _suited_to(table, columns.resolved(table), fitted.reading)
    return replace(
        columns,
        **{name: changes[name] for name in ("competing", "where", "merge_rows") if name in changes},
    )


def _suited_to(table: Table, columns: Columns, reading: Mapping[str, Any]) -> Columns:
    if columns.event and columns.competing:  # this cohort need not have every kind of event
        present = {
            *status_values(table, columns.event),
            *table.codes.get(columns.event, {}).values(),
        }
        columns = replace(
            columns, competing=tuple(own for own in columns.competing if value_key(own) in present)
        )
    if find_repeats(table, columns):
        where = tuple(
            own for own in reading.get("where") or () if table.match(own.partition("=")[0])
        )
        columns = replace(columns, where=where, merge_rows=bool(reading.get("merge_rows")))
    return columns


def _doubts(fitted: FittedModel, cohort: Cohort) -> Iterator[Finding]:
    """What would make a sound model look bad, or a poor one good."""
    follow_up, frame = cohort.follow_up, cohort.patients.covariates.iloc[cohort.fitted_rows]
    used = {cohort.table.match(str(name)) for name in frame}
    yield from entry_findings(
        follow_up,
        [own for own in cohort.table.names if own not in used and own not in cohort.columns.roles],
    )
    for name, column in frame.select_dtypes("number").items():
        yield from placeholder_values(str(name), column.to_numpy())
    profile, means = fitted.profile, frame.select_dtypes("number").mean().tolist()
    own_means = [own.mean for own in profile.covariates if own.mean is not None]
    counts = len(frame), int(np.sum(cohort.outcome.status == EVENT))
    if counts == (profile.patients, profile.events) and np.allclose(means, own_means):
        sentence = (
            "These seem to be the patients that the model was fitted to, so the measures are not"
            " out"
            " of sample, and flatter it. Validate it on others."
        )
        yield Finding("in sample", sentence)


def validate_on(
    fitted: FittedModel, table: Table, columns: Columns, level: float
) -> ExternalValidation:
    follow_up, findings = read_follow_up(table, columns), []
    outcome, unit = follow_up.outcome, follow_up.outcome.unit
    if unit and fitted.unit and unit != fitted.unit:
        factor = DAYS_IN[unit] / DAYS_IN[fitted.unit]
        entry = None if outcome.entry is None else outcome.entry * factor
        outcome = Outcome(outcome.time * factor, outcome.status, entry)
        sentence = (
            f"This table's follow-up is in {unit}, and is converted to the model's {fitted.unit}."
        )
        follow_up = replace(follow_up, reading=f"{follow_up.reading}, converted from {unit}")
        findings.append(Finding("converted", sentence, (Remedy.see("time_unit"),)))
    follow_up = replace(follow_up, outcome=replace(outcome, unit=fitted.unit or unit))
    patients = with_follow_up(
        new_patients(follow_up.table, fitted, follow_up.columns.id), follow_up
    )
    cohort = Cohort(follow_up, patients, fitted.encoder, {})
    with blaming(follow_up.findings):
        cohort.training(fitted.horizons[0])  # which refuses a horizon that cannot be checked
    found = validate(fitted, patients[follow_up.rows], cohort.outcome, level)
    findings += [own for own in patients.findings if own.kind != "no ID"]
    findings += [
        *row_findings(cohort),
        *_doubts(fitted, cohort),
        *status_doubts(cohort, max(found)),
        *validation_findings(fitted, found),
    ]
    if fitted.profile.competing and not outcome.has_competing:
        sentence = (
            "The model has competing events, but none is named in this table. Check its status."
        )
        findings.append(Finding("no competing events", sentence, (Remedy.see("competing"),)))
    return ExternalValidation(
        fitted, cohort, {tau: own.complete() for tau, own in found.items()}, findings
    )
