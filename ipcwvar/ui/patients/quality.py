"""How good the model is: in its own cohort, and in another."""

from dataclasses import replace

import streamlit as st

from ipcwvar.analysis.external import columns_like, validate_on
from ipcwvar.analysis.quality import assess
from ipcwvar.cohort.checks import cohort_sentence
from ipcwvar.figures import validation as figures
from ipcwvar.models.validation import Validation
from ipcwvar.report.html_report import validation_report
from ipcwvar.report.quality_text import HOW_TO_READ, about_calibration, about_quality, quality_table
from ipcwvar.report.sentences import percent
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.ui.common.controls import COLUMNS
from ipcwvar.ui.common.messages import show_findings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import chart, download, facts
from ipcwvar.ui.patients.new_patients import read_further
from ipcwvar.ui.patients.reading import ask
from ipcwvar.ui.patients.run import ShownAnalysis, ShownModel
from ipcwvar.ui.upload.column_controls import column_controls
from ipcwvar.ui.upload.horizon_controls import unit_control


def _show(validation: Validation, label: str, name: str) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        chart(
            figures.calibration_plot(validation),
            f"{name} calibration",
            "Observed against predicted risk",
        )
    with right:
        chart(figures.decision_curve(validation), f"{name} benefit", "Net benefit by threshold")
    st.markdown(f"{about_quality(validation)} {about_calibration(validation)}")
    st.dataframe(quality_table(validation, label), hide_index=True, height="content")
    st.caption(f"In brackets, {percent(validation.level)} intervals. {HOW_TO_READ}")


def quality_view(shown: ShownAnalysis) -> None:
    quality = shown.for_any_method.follow_up_job(
        "quality", lambda: assess(shown.analysis, with_cox=True).complete(), "Cross-validating."
    )
    if quality:
        with st.container():
            show_findings(quality.findings, "quality")
        _show(quality, shown.fitted.model.label, "own")
        with st.expander("Settings"):
            facts(shown.record(shown.analysis.predictions).settings)
            if tuning := shown.fitted.tuning:
                st.caption(tuning.description)


def validation_view(shown: ShownModel) -> None:
    fitted = shown.fitted
    other = shown.workspace.further_upload(
        "Another cohort",
        remove="Remove the other cohort",
        help="A table with the model's covariates, and with follow-up and status.",
    )
    if other is None:
        st.caption(
            "The model is applied as it is to patients that it has never seen, and set against"
            " their outcomes."
        )
        return
    boxes = st.columns(2)
    table = read_further(other, fitted, boxes[1])
    guess = other.memory.recall(
        "roles", (shown.key, table.options), lambda: columns_like(fitted, table)
    )
    with boxes[0].expander(COLUMNS):
        columns = column_controls(other, table, guess, with_covariates=False)
        unit_control(other.choices, "")
    columns = replace(columns, time_unit=other.choices.values.get("time_unit"))
    found = other.result_of(
        "validation",
        (shown.key, shown.level, table.options, columns),
        lambda: validate_on(fitted, table, columns, shown.level),
        "Validating…",
    )
    st.markdown(plain(f"{other.file.name}: {cohort_sentence(found.cohort)}"))
    st.caption(plain(found.cohort.follow_up.description))
    if ask(other, found.findings):
        return
    show_findings(found.findings, "validation")
    tau = shown.tau if shown.tau in found.by_horizon else max(found.by_horizon)
    st.subheader(f"At {fitted.phrase(tau)}", anchor=False)
    _show(found.by_horizon[tau], fitted.model.label, "other")
    st.subheader("How the cohorts differ", anchor=False)
    st.dataframe(found.differences, hide_index=True, placeholder="")
    with st.container(horizontal=True):
        download("Download the measures", lambda: to_csv(found.table), "validation.csv")
        download(
            "Download the validation report",
            lambda: validation_report(found, other.file.name),
            "validation.html",
        )
