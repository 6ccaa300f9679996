"""What a cohort's pattern of censoring means for a model's results."""

import numpy as np

from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.training import Training
from ipcwvar.models.model import Model
from ipcwvar.survival.censoring_pattern import FollowUpLimit
from ipcwvar.survival.units import time_phrase

BEYOND_FOLLOW_UP, DEPENDENT_CENSORING = "beyond follow-up", "dependent censoring"
_USE_THE_BLEND = Remedy.setting("Use the blend, which needs no weights", model="blend")


def beyond_follow_up_note(model: Model) -> str:
    """For a patient who could not have been followed to the horizon."""
    if model.abilities.weights:
        return "could not have been followed to the horizon, so the estimate is likely far too low"
    return "could not have been followed to the horizon: rests on earlier patients' later follow-up"


def censoring_findings(model: Model, training: Training) -> list[Finding]:
    pattern = training.censoring_pattern
    findings = [_beyond_follow_up(model, training)] if pattern.limits else []
    limited = training.covariates_of(limit.feature for limit in pattern.limits)
    names = training.covariates_of(pattern.depends_on)
    assumes_independence = model.abilities.weights and training.censoring_model != "cox"
    if assumes_independence and set(names) - set(limited):
        sentence = (
            f"Censoring depends on {quoted(names)}, but Kaplan-Meier weights assume that it does"
            " not. Survival then comes out too low for those who are censored more, and intervals"
            " can miss."
        )
        cox = Remedy.setting("Use Cox weights", censoring_model="cox")
        findings.append(
            Finding(DEPENDENT_CENSORING, sentence, (_USE_THE_BLEND, cox), columns=names)
        )
    return findings


def _described(limit: FollowUpLimit, training: Training) -> str:
    values, (covariate,) = (
        training.features[:, limit.feature],
        training.covariates_of([limit.feature]),
    )
    first = limit.sign * np.min(limit.sign * values[limit.excludes(training.features)])
    name = training.columns[limit.feature].name if training.columns else covariate
    if name != covariate:
        return f"{'with' if first else 'without'} '{name}'"
    return f"with '{name}' at {first:.10g} or {'above' if limit.sign > 0 else 'below'}"


def _beyond_follow_up(model: Model, training: Training) -> Finding:
    pattern = training.censoring_pattern
    rows = np.flatnonzero(pattern.beyond_follow_up(training.features))
    names = training.covariates_of(limit.feature for limit in pattern.limits)
    who = " or ".join(_described(limit, training) for limit in pattern.limits)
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
        remedies = _USE_THE_BLEND, Remedy.setting(f"Leave out {quoted(names)}", exclude=names)
    else:
        effect = "Their estimates rest on earlier patients' later follow-up, as their notes say."
    return Finding(
        BEYOND_FOLLOW_UP, f"{cause} {effect}", remedies, columns=names, rows=tuple(rows.tolist())
    )
