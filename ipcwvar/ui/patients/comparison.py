"""One patient under every model."""

from collections.abc import Iterator, Mapping

import streamlit as st

from ipcwvar.analysis.comparison import ModelResult, brier_by_model, results_by_model
from ipcwvar.analysis.quality import FOLDS
from ipcwvar.analysis.run import Analysis
from ipcwvar.errors import counted
from ipcwvar.figures import patients as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.report.patient_sentences import covariates_text
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.picker import pick_patient_or_typical
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.wording import percent


def comparison_view(shown: ShownAnalysis) -> None:
    """Draw the Compare models tab: each model's interval for one patient, and its Brier score."""
    analysis = shown.analysis
    row = pick_patient_or_typical(shown.selection)
    brier_scores = shown.for_any_method.job_result(
        "brier", lambda: brier_by_model(analysis), "Cross-validating every model."
    )
    if not brier_scores:
        return
    answers = shown.job_result(
        "models", lambda: results_by_model(analysis, row), "Asking every model.", row
    )
    if not answers:
        return

    show_warnings(_doubts(analysis, answers))
    chart(
        figures.model_results(answers, brier_scores, shown.probability_label),
        "models",
        "One patient's interval and the Brier score under each model",
    )
    st.markdown(
        _about_estimates(answers, shown.fitted.state, shown.horizon_phrase)
        + _about_best(answers, brier_scores)
    )
    covariates = plain(covariates_text(analysis.cohort.patients[[row]]))
    remarks = " ".join(_remarks(answers, analysis.settings.level))
    st.caption(f"{covariates}  \n{remarks}")
    show_warnings(_fitting_problems(answers))


def _doubts(analysis: Analysis, answers: list[ModelResult]) -> Iterator[str]:
    if any(answer.misled for answer in answers):
        yield "Models marked ⚠ use censoring weights, which do not hold for this cohort."
    training = analysis.training
    n_unchecked = len(training) - len(training.checking_weights.checked)
    if n_unchecked:
        yield f"The Brier scores leave out {counted(n_unchecked, 'patient')} who cannot be checked."


def _about_estimates(answers: list[ModelResult], state: str, horizon_phrase: str) -> str:
    survival = [float(answer.estimate.survival[0]) for answer in answers if answer.estimate]
    return (
        f"The models' estimates of this patient's chance of being {state} at {horizon_phrase} run"
        f" from {min(survival):.0%} to {max(survival):.0%}."
    )


def _about_best(answers: list[ModelResult], brier_scores: Mapping[str, float | None]) -> str:
    """Return a sentence, after a space, on the best model whose score can be trusted, if any."""
    misled_models = [answer.model for answer in answers if answer.misled]
    trusted_scores = {
        model: score
        for model, score in brier_scores.items()
        if score is not None and model not in misled_models
    }
    if not trusted_scores:
        return ""
    best = label_of(min(trusted_scores, key=trusted_scores.__getitem__))
    among = "Of those that need no weights, " if misled_models else ""
    return f" {among}{best} has the lowest Brier score; small differences are within chance."


def _remarks(answers: list[ModelResult], level: float) -> Iterator[str]:
    yield (
        f"Bars are {percent(level)} intervals. A regression's is narrow because"
        f" it assumes that its form is right. Brier scores are cross-validated on {FOLDS} shared"
        " folds, so they can differ from the one under Accuracy."
    )
    in_sample = [label_of(answer.model) for answer in answers if answer.in_sample]
    if in_sample:
        yield f"Fitted with this patient's own outcome: {', '.join(in_sample)}."
    for answer in answers:
        if answer.remark:
            yield f"{label_of(answer.model)} uses a {answer.remark}."


def _fitting_problems(answers: list[ModelResult]) -> Iterator[str]:
    """Yield what each fit had to work around, or why a model has no estimate."""
    for answer in answers:
        prefix = f"{label_of(answer.model)}: " if answer.estimate else ""
        for finding in answer.findings:
            yield prefix + finding.sentence
