"""What a cohort's pattern of censoring means for a model's results."""

import numpy as np

from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.training import Training
from ipcwvar.models.model import Model
from ipcwvar.survival.censoring_pattern import FollowUpLimit
from ipcwvar.survival.units import time_phrase

# Kinds of finding.
BEYOND_FOLLOW_UP = "beyond follow-up"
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

    One is for patients who could not have been followed to the horizon. The other is for
    Kaplan-Meier weights, when censoring depends on further covariates.
    """
    pattern = training.censoring_pattern
    findings = []
    if pattern.limits:
        findings.append(_beyond_follow_up(model, training))
    limiting = training.covariates_of(limit.feature for limit in pattern.limits)
    depends_on = training.covariates_of(pattern.depends_on)
    assumes_independence = model.abilities.weights and training.censoring_model != "cox"
    if assumes_independence and set(depends_on) - set(limiting):
        findings.append(_dependent_censoring(depends_on))
    return findings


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
        " censored. A closing date has that effect."
    )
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
