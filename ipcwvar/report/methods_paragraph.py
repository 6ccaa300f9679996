"""How an analysis was done, in a paragraph."""

from collections.abc import Iterator

from ipcwvar.analysis.run import Analysis
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.sentences import about_noise, about_scoring, percent
from ipcwvar.survival.outcome import format_time

_WEIGHTS = {
    "kaplan-meier": (
        "the Kaplan-Meier curve of censoring, which assumes that censoring is independent of the"
        " outcome"
    ),
    "cox": (
        "a Cox model of censoring, which assumes that censoring is independent of the outcome given"
        " the covariates"
    ),
}


def methods_paragraph(analysis: Analysis, predictions: Predictions) -> str:
    return " ".join(_sentences(analysis, predictions))


def _sentences(analysis: Analysis, predictions: Predictions) -> Iterator[str]:
    fitted, training, model = analysis.fitted, analysis.training, predictions.model
    yield (
        f"The probability of being event-free at {format_time(training.tau)} was estimated from"
        f" {len(training):,} patients."
    )
    if training.outcome.has_competing:
        yield (
            "Patients with a competing event count as event-free, so this is one minus the"
            " cumulative incidence."
        )
    if model.abilities.weights:
        source = _WEIGHTS[training.censoring_model]
        yield f"Inverse probability of censoring weights came from {source}."
    yield f"Model: {model.label}. {model.explanation}"
    if fitted.tuning:
        yield fitted.tuning.description
    yield (
        f"The {percent(predictions.level)} confidence intervals are from:"
        f" {predictions.method_label}. {model.methods[predictions.method].explanation}"
    )
    yield about_scoring(fitted)
    if noise := about_noise(predictions):
        yield noise.sentence
    if analysis.cohort.patients.covariates.isna().any(axis=None):
        yield "Missing covariates were filled with the median or the most common category."
