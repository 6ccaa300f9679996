"""What a cohort's pattern of censoring means for a model's results."""

from collections.abc import Iterable

import numpy as np

from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.training import Training
from ipcwvar.models.model import Model
from ipcwvar.survival.censoring_pattern import FollowUpLimit
from ipcwvar.survival.late_reports import LateReports
from ipcwvar.survival.units import time_phrase

# Kinds of finding.
BEYOND_FOLLOW_UP = "beyond follow-up"
LATE_REPORTS = "late reports"
DEPENDENT_CENSORING = "dependent censoring"

_USE_THE_BLEND = Remedy.setting("Use the blend, which needs no weights", model="blend")
_USE_COX_WEIGHTS = Remedy.setting("Use Cox weights", censoring_model="cox")


def beyond_follow_up_note(model: Model) -> str:
    """Return the note for a patient who could not have been followed to the horizon."""
    if model.abilities.weights:
        return "could not have been followed to the horizon, so the estimate is likely far too low"
    return "could not have been followed to the horizon: rests on earlier patients' later follow-up"


def censoring_findings(model: Model, training: Training) -> list[Finding]:
    """Return the warnings that the cohort's censoring calls for under this model.

    They are for events that are known for longer than survival, for patients who could not have
    been followed to the horizon, and for Kaplan-Meier weights if censoring depends on covariates.
    """
    pattern = training.censoring_pattern
    findings = late_report_findings(training)
    if pattern.limits:
        findings.append(_beyond_follow_up(model, training))
    limiting = training.covariates_of(limit.feature for limit in pattern.limits)
    depends_on = training.covariates_of(pattern.depends_on)
    assumes_independence = model.abilities.weights and training.censoring_model != "cox"
    if assumes_independence and set(depends_on) - set(limiting):
        findings.append(_dependent_censoring(depends_on))
    return findings


def breaks_weights(findings: Iterable[Finding]) -> bool:
    """Return whether any of the `censoring_findings` means that censoring weights do not hold."""
    return any(finding.kind != LATE_REPORTS for finding in findings)


def late_report_findings(training: Training) -> list[Finding]:
    """Return a warning if a covariate that is a time of entry shows events to be reported late."""
    pattern = training.censoring_pattern
    if not pattern.late_reports:
        return []
    return [
        about_late_reports(pattern.late_reports, training.covariates_of(pattern.times_of_entry)[0])
    ]


def about_late_reports(late_reports: LateReports, column: str) -> Finding:
    """Return the warning on an excess of late events, among patients grouped by this column."""
    sentence = (
        f"Events seem to be known for longer than survival: among patients alike in '{column}',"
        f" {late_reports.observed:,} come after most of the others' follow-up has ended, where"
        f" {late_reports.expected:,.0f} would be expected. That happens if deaths are reported at"
        " once, but survivors only at a visit. Recent patients then look worse than they are."
        " End everyone's follow-up, events included, at their last due visit."
    )
    return Finding(LATE_REPORTS, sentence, columns=(column,))


def _dependent_censoring(covariates: tuple[str, ...]) -> Finding:
    sentence = (
        f"Censoring depends on {quoted(covariates)}, but Kaplan-Meier weights assume that it does"
        " not. Survival then comes out too low for those who are censored more, and intervals"
        " can miss."
    )
    remedies = (_USE_THE_BLEND, _USE_COX_WEIGHTS)
    return Finding(DEPENDENT_CENSORING, sentence, remedies, columns=covariates)


def _beyond_follow_up(model: Model, training: Training) -> Finding:
    pattern = training.censoring_pattern
    rows = np.flatnonzero(pattern.beyond_follow_up(training.features))
    covariates = training.covariates_of(limit.feature for limit in pattern.limits)
    who = " or ".join(_who_is_beyond(limit, training) for limit in pattern.limits)
    cause = (
        f"The {counted(len(rows), 'patient')} {who} could not have been followed to"
        f" {time_phrase(training.tau, training.outcome.unit)}, judging by how early they are"
        " censored."
    )
    if any(limit.feature in pattern.times_of_entry for limit in pattern.limits):
        cause += " A closing date has that effect."
    remedies: tuple[Remedy, ...] = ()
    if model.abilities.weights:
        effect = (
            "Among them only those with the event have a known outcome, so a model that uses"
            " censoring weights gives them far too low a survival. Cox weights do not help; an"
            " earlier horizon can."
        )
        leave_out = Remedy.setting(f"Leave out {quoted(covariates)}", exclude=covariates)
        remedies = (_USE_THE_BLEND, leave_out)
    else:
        effect = "Their estimates rest on earlier patients' later follow-up, as their notes say."
    sentence = f"{cause} {effect}"
    return Finding(
        BEYOND_FOLLOW_UP, sentence, remedies, columns=covariates, rows=tuple(rows.tolist())
    )


def _who_is_beyond(limit: FollowUpLimit, training: Training) -> str:
    """Return words for the patients beyond a limit, such as "with 'year' at 2021 or above"."""
    excluded_values = training.features[limit.excludes(training.features), limit.feature]
    nearest_value = limit.sign * np.min(limit.sign * excluded_values)
    (covariate,) = training.covariates_of([limit.feature])
    feature_name = training.columns[limit.feature].name if training.columns else covariate
    is_dummy = feature_name != covariate
    if is_dummy:
        return f"{'with' if nearest_value else 'without'} '{feature_name}'"
    direction = "above" if limit.sign > 0 else "below"
    return f"with '{feature_name}' at {nearest_value:.10g} or {direction}"
