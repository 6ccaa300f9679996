"""One patient under every model."""

import streamlit as st

from ipcwvar.analysis import comparison
from ipcwvar.analysis.quality import FOLDS
from ipcwvar.figures import patients as figures
from ipcwvar.models.catalogue import label_of
from ipcwvar.report.sentences import percent
from ipcwvar.survival.outcome import format_time
from ipcwvar.ui.common.messages import show_warnings
from ipcwvar.ui.common.widgets import chart
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.patients.spotlight import covariates_line, pick_patient, typical_row


def model_comparison(shown: ShownAnalysis) -> None:
    analysis, patients = shown.analysis, shown.analysis.cohort.patients
    picked = pick_patient(patients, shown.workspace, "compared", "The typical patient")
    row = typical_row(shown) if picked is None else picked
    brier = shown.follow_up_job(
        "brier", lambda: comparison.brier_by_model(analysis), "Cross-validating every model."
    )
    results = brier and shown.follow_up_job(
        "models", lambda: comparison.results_by_model(analysis, row), "Asking every model.", row
    )
    if not results:
        return
    chart(
        figures.model_results(results, brier),
        "models",
        "One patient's interval and the Brier score under each model",
    )
    survival = [float(result.estimate.survival[0]) for result in results if result.estimate]
    sentence = (
        f"The models' estimates of this patient's survival at {format_time(analysis.tau)} run from"
        f" {min(survival):.0%} to {max(survival):.0%}."
    )
    if scored := {name: score for name, score in brier.items() if score is not None}:
        best = label_of(min(scored, key=scored.__getitem__))
        sentence += f" {best} has the lowest Brier score; small differences are within chance."
    st.markdown(sentence)
    remarks = [
        f"Bars are {percent(analysis.settings.level)} intervals. A regression's is narrow because"
        f" it assumes that its form is right. Brier scores are cross-validated on {FOLDS} shared"
        " folds, so they can differ from the one under Quality."
    ]
    if in_sample := [label_of(result.model) for result in results if result.in_sample]:
        remarks.append(f"Fitted with this patient's own outcome: {', '.join(in_sample)}.")
    remarks += [f"{label_of(own.model)} uses a {own.remark}." for own in results if own.remark]
    st.caption(f"{covariates_line(patients, row)}  \n{' '.join(remarks)}")
    show_warnings(
        f"{label_of(result.model)}: {finding.sentence}"
        for result in results
        for finding in result.findings
    )
