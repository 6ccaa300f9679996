"""How good the model is: in its own cohort, and in another."""

from dataclasses import replace

import streamlit as st

from ipcwvar.analysis.external import ExternalValidation, validate_on, validation_columns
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
from ipcwvar.ui.patients.new_patients import read_second_table
from ipcwvar.ui.patients.reading import ask_open_question
from ipcwvar.ui.patients.run import ShownAnalysis, ShownModel
from ipcwvar.ui.upload.column_controls import column_controls
from ipcwvar.ui.upload.horizon_controls import unit_control
from ipcwvar.ui.upload.workspace import Workspace


def accuracy_view(shown: ShownAnalysis) -> None:
    """Draw the Accuracy tab: the model's cross-validated quality in its training cohort."""
    validation = shown.for_any_method.job_result(
        "quality", lambda: assess(shown.analysis, with_cox=True).complete(), "Cross-validating."
    )
    if validation is None:
        return
    with st.container():
        show_findings(validation.findings, "quality")
    _show_validation(validation, shown.fitted.model.label, key_prefix="own")
    with st.expander("Settings"):
        facts(shown.record(shown.analysis.predictions).settings)
        tuning = shown.analysis.fitted.tuning
        if tuning:
            st.caption(tuning.description)


def validation_view(shown: ShownModel) -> None:
    """Draw the Validate tab: an uploader, and the model's quality in that other cohort."""
    upload = shown.workspace.further_upload(
        "Another cohort",
        remove="Remove the other cohort",
        help="A table with the model's covariates, and with follow-up and status.",
    )
    if upload is None:
        st.caption(
            "The model is applied as it is to patients that it has never seen, and set against"
            " their outcomes."
        )
        return

    external = _validate_on_upload(shown, upload)
    st.markdown(plain(f"{upload.file.name}: {cohort_sentence(external.cohort)}"))
    st.caption(plain(external.cohort.follow_up.description))
    if ask_open_question(upload, external.findings):
        return
    show_findings(external.findings, "validation")

    tau = shown.tau if shown.tau in external.by_horizon else max(external.by_horizon)
    st.subheader(f"At {shown.fitted.horizon_phrase(tau)}", anchor=False)
    _show_validation(external.by_horizon[tau], shown.fitted.model.label, key_prefix="other")
    st.subheader("How the cohorts differ", anchor=False)
    st.dataframe(external.differences, hide_index=True, placeholder="")
    with st.container(horizontal=True):
        download("Download the measures", lambda: to_csv(external.table), "validation.csv")
        download(
            "Download the validation report",
            lambda: validation_report(external, upload.file.name),
            "validation.html",
        )


def _validate_on_upload(shown: ShownModel, upload: Workspace) -> ExternalValidation:
    """Draw the controls for the other cohort's table, and return the validation on it."""
    fitted = shown.fitted
    roles_area, reading_area = st.columns(2)
    table = read_second_table(upload, fitted, reading_area)
    guessed_columns = upload.memory.recall(
        "roles", (shown.key, table.options), lambda: validation_columns(fitted, table)
    )
    with roles_area.expander(COLUMNS):
        columns = column_controls(upload, table, guessed_columns, with_covariates=False)
        unit_control(upload.choices, "")
    columns = replace(columns, time_unit=upload.choices.values.get("time_unit"))
    return upload.result_of(
        "validation",
        (shown.key, shown.level, table.options, columns),
        lambda: validate_on(fitted, table, columns, shown.level),
        "Validating…",
    )


def _show_validation(validation: Validation, model_label: str, key_prefix: str) -> None:
    left, right = st.columns(2, gap="large")
    with left:
        calibration = figures.calibration_plot(validation)
        chart(calibration, f"{key_prefix} calibration", "Observed against predicted risk")
    with right:
        net_benefit = figures.decision_curve(validation)
        chart(net_benefit, f"{key_prefix} benefit", "Net benefit by threshold")
    st.markdown(f"{about_quality(validation)} {about_calibration(validation)}")
    st.dataframe(quality_table(validation, model_label), hide_index=True, height="content")
    st.caption(f"In brackets, {percent(validation.level)} intervals. {HOW_TO_READ}")
