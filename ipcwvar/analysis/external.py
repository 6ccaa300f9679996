"""Validating a fitted model on another cohort's table."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.analysis.causes import one_for_each_cause
from ipcwvar.cohort.checks import row_findings
from ipcwvar.cohort.cohort import Cohort, roles_that_are_settled
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.follow_up import FollowUp, adding_likely_cause, read_follow_up
from ipcwvar.cohort.guesses import guess_columns
from ipcwvar.cohort.new_patients import new_patients
from ipcwvar.cohort.repeats.detection import find_repeats
from ipcwvar.cohort.status import status_values
from ipcwvar.cohort.status_doubts import status_doubts
from ipcwvar.errors import InputError
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.design_columns import design_questions
from ipcwvar.inputs.entry_columns import entry_questions
from ipcwvar.inputs.profile import CohortProfile, covariate_table
from ipcwvar.inputs.roles import ROLES, Guess, Kind, Stage, roles_needed_for, roles_of_kind
from ipcwvar.inputs.training_set import with_sample_notes
from ipcwvar.inputs.unknown_codes import placeholder_values
from ipcwvar.lazy import lazy
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.validation import Validation, validate, validation_findings, validation_table
from ipcwvar.survival.outcome import EVENT, Outcome
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.tables.cells import value_key
from ipcwvar.tables.numbers import numbers_if_clear
from ipcwvar.tables.table import Table

_FITTED_TO_THE_TABLE = ("competing", "where", "merge_rows")  # unless the user has set them
_IN_SAMPLE = "in sample"  # a kind of finding
_DESIGN_ROLES = ("entry", "weight", "count", "cluster")


@dataclass(frozen=True, eq=False)
class ExternalValidation:
    """How a fitted model does on another cohort, at each horizon that the cohort reaches."""

    fitted: FittedModel
    cohort: Cohort
    by_horizon: dict[float, Validation]
    findings: list[Finding]

    @property
    def table(self) -> pd.DataFrame:
        """The measures of quality with their limits, as `ipcwvar validate` writes them."""
        return validation_table(self.fitted, self.by_horizon)

    @lazy
    def differences(self) -> pd.DataFrame:
        """The two cohorts side by side, with a row for each characteristic."""
        profiles = {"Development": self.fitted.profile, "Validation": self._profile()}

        def row(label: str, texts: list[str]) -> dict[str, str]:
            return {"Covariate": label} | dict(zip(profiles, texts, strict=True))

        rows = [
            row("Patients", [f"{profile.patients:,}" for profile in profiles.values()]),
            row("Events", [f"{profile.events:,}" for profile in profiles.values()]),
        ]
        for position, tau in enumerate(self.by_horizon):
            survival = [f"{profile.survival[position]:.1%}" for profile in profiles.values()]
            rows.append(row(self.fitted.probability_label(tau), survival))
        covariate_rows = covariate_table(self.fitted.encoder, profiles)
        table = pd.concat([pd.DataFrame(rows), covariate_rows], ignore_index=True)
        return table.rename(columns={"Covariate": "Characteristic"})

    def _profile(self) -> CohortProfile:
        """Return the validation cohort in aggregate."""
        encoder = self.fitted.encoder
        horizons = list(self.by_horizon)
        covariates = self.cohort.covariates.set_axis(encoder.names, axis=1)
        return CohortProfile.of(
            self.by_horizon[horizons[0]].training, covariates, encoder, horizons
        )


def validation_columns(
    fitted: FittedModel, table: Table, changes: Mapping[str, Any] | None = None
) -> Columns:
    """Return the roles in the model's table, with the user's ``changes``, for use on ``table``.

    A follow-up or a status that this table lacks is guessed.
    """
    changes = changes or {}
    columns = _inherited_columns(fitted.reading).overridden(changes)
    lacking: dict[str, Any] = {
        role_name: None
        for column, role_name in columns.roles.items()
        if role_name not in changes and not table.match(column)
    }
    columns = replace(columns, **lacking)
    if not (columns.time or (columns.start and columns.end)):
        columns = _with_guessed_follow_up(table, columns, changes)
    if "event" in lacking or not (columns.event or columns.event_time):
        columns = _with_guessed_status(table, columns, changes)
    with suppress(InputError):  # reading the cohort says what is wrong
        columns = _fitted_to(table, columns.resolved(table), fitted.reading)
    chosen = {name: changes[name] for name in _FITTED_TO_THE_TABLE if name in changes}
    return replace(columns, **chosen)


def columns_of_a_second_table(fitted: FittedModel, table: Table) -> Columns:
    """Return the roles for validating on a table that has outcomes, and else only its ID."""
    columns = validation_columns(fitted, table)
    outcome_columns = [columns.last_seen, columns.status_column]
    inherited = _inherited_columns(fitted.reading).roles
    known = {table.match(name) for name in inherited}
    covariates = {table.match(str(name)) for name in fitted.encoder.names}
    unlikely = covariates - known
    has_outcomes = all(
        name in table.names and name not in unlikely and table.is_filled(name).any()
        for name in outcome_columns
    )
    return columns if has_outcomes else Columns(id=columns.id)


def _inherited_columns(reading: Mapping[str, Any]) -> Columns:
    """Return the roles that carry over from the model's table. An older model may lack some."""
    inherited: dict[str, Any] = {}
    for role in roles_needed_for(Stage.VALIDATING):
        value = reading.get(role.name)
        if role.is_inherited and value:
            inherited[role.name] = value
    return Columns(**inherited)


def _with_guessed_follow_up(table: Table, columns: Columns, changes: Mapping[str, Any]) -> Columns:
    guess = guess_columns(table)
    names = [role.name for role in ROLES.values() if role.guess is Guess.AS_FOLLOW_UP]
    return replace(columns, **{name: changes.get(name, getattr(guess, name)) for name in names})


def _with_guessed_status(table: Table, columns: Columns, changes: Mapping[str, Any]) -> Columns:
    """Guess the status column. What the values meant in the model's table then no longer holds."""
    meanings = {role.name: changes.get(role.name, ()) for role in roles_of_kind(Kind.STATUS_VALUES)}
    return replace(columns, event=guess_columns(table).event, **meanings)


def _fitted_to(table: Table, columns: Columns, reading: Mapping[str, Any]) -> Columns:
    """Drop competing events that the table lacks, and treat repeated rows as the model's were."""
    if columns.event and columns.competing:
        codes = table.codes.get(columns.event, {}).values()
        present = {*status_values(table, columns.event), *codes}
        competing = tuple(value for value in columns.competing if value_key(value) in present)
        columns = replace(columns, competing=competing)
    if find_repeats(table, columns):
        conditions = reading.get("where") or ()
        where = tuple(
            condition for condition in conditions if table.match(condition.partition("=")[0])
        )
        columns = replace(columns, where=where, merge_rows=bool(reading.get("merge_rows")))
    return columns


def validate_on(
    fitted: FittedModel, table: Table, columns: Columns, level: float
) -> ExternalValidation:
    """Return the model's quality on the table's patients, with intervals at ``level``."""
    follow_up, findings = _in_unit(_from_the_models_start(fitted, table, columns), fitted)
    patients = new_patients(follow_up.table, fitted, follow_up.columns.id)
    patients = with_sample_notes(patients, follow_up.sample)
    patients = replace(patients, findings=(*follow_up.findings, *patients.findings))
    person = None if follow_up.person is None else follow_up.person[follow_up.rows]
    cohort = Cohort(
        follow_up.sample, patients, fitted.encoder, person, follow_up=follow_up, set_aside={}
    )
    with adding_likely_cause(follow_up.findings):
        cohort.training(fitted.horizons[0])  # which refuses a horizon that cannot be checked
    validations = validate(fitted, patients[follow_up.rows], cohort.outcome, level)

    findings += [finding for finding in patients.findings if finding.kind != "no ID"]
    findings += [
        *row_findings(cohort),
        *_about_lost_roles(fitted, follow_up.columns),
        *_doubts(fitted, cohort),
        *status_doubts(cohort, max(validations)),
        *validation_findings(fitted, validations),
    ]
    if fitted.profile.competing and not cohort.outcome.has_competing:
        sentence = (
            "The model has competing events, but none is named in this table. Check its status."
        )
        findings.append(Finding("no competing events", sentence, (Remedy.see("competing"),)))
    is_in_sample = any(finding.kind == _IN_SAMPLE for finding in findings)
    by_horizon = {
        tau: replace(validation, is_in_sample=is_in_sample).complete()
        for tau, validation in validations.items()
    }
    return ExternalValidation(fitted, cohort, by_horizon, one_for_each_cause(findings))


def _from_the_models_start(fitted: FittedModel, table: Table, columns: Columns) -> FollowUp:
    """Return the follow-up of those who are followed beyond the model's landmark, if it has one."""
    from_zero = read_follow_up(table, columns, start=0, usual_unit=fitted.unit)
    if not fitted.landmark:
        return from_zero
    start = fitted.landmark / _model_units_in(from_zero.outcome.unit, fitted.unit)
    # A start that delayed entry alone dictated leaves the covariates as they were at baseline.
    is_dictated = fitted.profile.has_delayed_entry and not fitted.reading.get("landmark")
    columns = replace(columns, landmark=None if is_dictated else start)
    return read_follow_up(table, columns, start, fitted.unit)


def _model_units_in(table_unit: str, model_unit: str) -> float:
    """Return how many of the model's units make one of the table's, or 1 if either is unknown."""
    return DAYS_IN[table_unit] / DAYS_IN[model_unit] if table_unit and model_unit else 1


def _in_unit(follow_up: FollowUp, fitted: FittedModel) -> tuple[FollowUp, list[Finding]]:
    """Return the follow-up in the model's unit of time, and a finding if it had to be converted."""
    outcome = follow_up.outcome
    table_unit = outcome.unit
    model_unit = fitted.unit
    factor = _model_units_in(table_unit, model_unit)
    if factor == 1:
        return follow_up, []

    outcome = replace(
        outcome,
        time=outcome.time * factor,
        entry=None if outcome.entry is None else outcome.entry * factor,
        unit=model_unit,
        landmark=fitted.landmark,
    )
    converted = replace(
        follow_up,
        sample=replace(follow_up.sample, outcome=outcome),
        reading=f"{follow_up.reading}, converted from {table_unit}",
    )
    sentence = (
        f"This table's follow-up is in {table_unit}, and is converted to the model's {model_unit}."
    )
    return converted, [Finding("converted", sentence, (Remedy.see("time_unit"),))]


def _about_lost_roles(fitted: FittedModel, columns: Columns) -> Iterator[Finding]:
    """Yield a warning if the model's table had a column of its design that this one lacks."""
    lost = [
        name for name in _DESIGN_ROLES if fitted.reading.get(name) and not getattr(columns, name)
    ]
    if lost:
        listed = " and ".join(f"'{fitted.reading[name]}' as {ROLES[name].phrase}" for name in lost)
        sentence = (
            f"The model's table had {listed}, but this one is checked without. If it was sampled"
            " in the same way, the measures are wrong."
        )
        yield Finding("lost design", sentence, (Remedy.see(*lost),))


def _doubts(fitted: FittedModel, cohort: Cohort) -> Iterator[Finding]:
    """Yield findings on what would make a sound model look bad, or a poor one good."""
    table = cohort.table
    covariates = cohort.covariates
    used = {table.match(str(name)) for name in covariates} | set(cohort.columns.roles)
    unused = [name for name in table.names if name not in used]
    numbers = {name: numbers_if_clear(table, name) for name in unused}
    unused_numbers = pd.DataFrame(
        {name: values[cohort.fitted_rows] for name, values in numbers.items() if values is not None}
    )
    settled = roles_that_are_settled(cohort.follow_up)
    if "entry" not in settled:
        yield from entry_questions(unused_numbers, cohort.outcome)
    yield from design_questions(unused_numbers, cohort.outcome, settled)

    numeric_covariates = covariates.select_dtypes("number")
    yield from placeholder_values(numeric_covariates)
    if _matches_profile(fitted.profile, numeric_covariates, cohort.outcome):
        sentence = (
            "These seem to be the patients that the model was fitted to, so the measures are not"
            " out of sample, and flatter it. Validate it on others."
        )
        yield Finding(_IN_SAMPLE, sentence)


def _matches_profile(
    profile: CohortProfile, numeric_covariates: pd.DataFrame, outcome: Outcome
) -> bool:
    """Return whether the numbers of patients and of events, and all the means, are the same."""
    if len(outcome) != profile.patients or np.sum(outcome.status == EVENT) != profile.events:
        return False
    means = [covariate.mean for covariate in profile.covariates if covariate.mean is not None]
    return bool(np.allclose(numeric_covariates.mean().tolist(), means))
