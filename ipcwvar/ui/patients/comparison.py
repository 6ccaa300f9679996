"""One patient under every model."""

from collections.abc import Iterator

import streamlit as st

from ipcwvar.analysis import comparison
from ipcwvar.analysis.quality import FOLDS
from ipcwvar.analysis.run import Analysis
from ipcwvar.errors import counted
from ipcwvar.figures import patients as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.report.patient_sentences import covariates_text
from ipcwvar.report.sentences import percent
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.picker import pick_patient, typical_row
from ipcwvar.ui.patients.run import ShownAnalysis


def _doubts(analysis: Analysis, results: list[comparison.ModelResult]) -> Iterator[str]:
    if any(result.misled for result in results):
        yield "Models marked ⚠ use censoring weights, which do not hold for this cohort."
    training = analysis.training
    if unchecked := len(training) - len(training.checking_weights.checked):
        yield f"The Brier scores leave out {counted(unchecked, 'patient')} who cannot be checked."


def model_comparison(shown: ShownAnalysis) -> None:
    analysis, patients = shown.analysis, shown.analysis.cohort.patients
    picked = pick_patient(patients, shown.workspace, "The typical patient")
    row = typical_row(shown.selection) if picked is None else picked
    brier = shown.for_any_method.follow_up_job(
        "brier", lambda: comparison.brier_by_model(analysis), "Cross-validating every model."
    )
    results = brier and shown.follow_up_job(
        "models", lambda: comparison.results_by_model(analysis, row), "Asking every model.", row
    )
    if not results:
        return
    show_warnings(_doubts(analysis, results))
    chart(
        figures.model_results(results, brier),
        "models",
        "One patient's interval and the Brier score under each model",
    )
    survival = [float(result.estimate.survival[0]) for result in results if result.estimate]
    sentence = (
        f"The models' estimates of this patient's survival at {shown.phrase} run from"
        f" {min(survival):.0%} to {max(survival):.0%}."
    )
    misled = [result.model for result in results if result.misled]
    if scored := {
        name: own for name, own in brier.items() if own is not None and name not in misled
    }:
        best = label_of(min(scored, key=scored.__getitem__))
        among = "Of those that need no weights, " if misled else ""
        sentence += (
            f" {among}{best} has the lowest Brier score; small differences are within chance."
        )
    st.markdown(sentence)
    remarks = [
        f"Bars are {percent(analysis.settings.level)} intervals. A regression's is narrow because"
        f" it assumes that its form is right. Brier scores are cross-validated on {FOLDS} shared"
        " folds, so they can differ from the one under Accuracy."
    ]
    if in_sample := [label_of(result.model) for result in results if result.in_sample]:
        remarks.append(f"Fitted with this patient's own outcome: {', '.join(in_sample)}.")
    remarks += [f"{label_of(own.model)} uses a {own.remark}." for own in results if own.remark]
    st.caption(f"{plain(covariates_text(patients[[row]]))}  \n{' '.join(remarks)}")
    show_warnings(
        f"{label_of(result.model)}: {finding.sentence}" if result.estimate else finding.sentence
        for result in results
        for finding in result.findings
    )
