"""Scoring a second table's patients."""

from dataclasses import asdict, replace
from functools import partial

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ipcwvar.cohort.new_patients import new_patients, read_options
from ipcwvar.models.fitted import FittedModel
from ipcwvar.report.patient_sentences import about_patients
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.tables.reading import read_table
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.controls import READING
from ipcwvar.ui.common.messages import offer_remedies_through, show_findings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import download
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.downloads import download_buttons
from ipcwvar.ui.patients.reading import ask_open_question
from ipcwvar.ui.patients.run import ShownAnalysis, ShownModel
from ipcwvar.ui.patients.table import results_table
from ipcwvar.ui.upload.reading_controls import reading_controls
from ipcwvar.ui.upload.workspace import Workspace


def new_patients_view(shown: ShownModel) -> None:
    """Draw the New patients tab: an uploader, and the predictions for that table's patients."""
    upload = shown.workspace.further_upload(
        "New patients",
        remove="Remove the new patients",
        help="The same covariates as the training table. No follow-up or status is needed.",
    )
    if upload is None:
        st.caption("Upload a table to score. To type one patient in, see “One patient”.")
        return

    fitted = shown.fitted
    table = read_second_table(upload, fitted)
    job_options = shown.job_options() | upload.job_options()
    predictions = background.result_of(
        "new",
        (shown.key, shown.level, upload.file.token, table.options),
        lambda: fitted.predict(new_patients(table, fitted), shown.method, shown.level),
        "Predicting.",
        **job_options,
    )
    if predictions is None or ask_open_question(upload, predictions.patients.findings):
        return

    st.markdown(plain(f"{upload.file.name}: {about_patients(predictions, shown.tau, fitted)}"))
    show_findings([*predictions.patients.findings, *predictions.findings], "new")
    results_table(predictions, shown, "new")
    if isinstance(shown, ShownAnalysis):
        download_buttons(shown, shown.record(predictions, upload.file.name), "new-patients")
    else:
        download("Download CSV", lambda: to_csv(predictions.table), "new-patients.csv")


def read_second_table(
    upload: Workspace, fitted: FittedModel, controls_area: DeltaGenerator | None = None
) -> Table:
    """Draw the controls for reading a second table, and return the table.

    Values are taken to be spelled as in the model's own table, unless the controls say otherwise.
    """
    offer_remedies_through(upload.apply, "above")
    expander = st.expander if controls_area is None else controls_area.expander
    with expander(READING):
        chosen_options = reading_controls(upload.choices)
    overrides = {name: value for name, value in asdict(chosen_options).items() if value}
    options = replace(read_options(fitted), **overrides)
    read = partial(read_table, upload.file.content, options)
    return upload.result_of("further table", options, read, "Reading the table…")
