"""Scoring a second table's patients."""

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import streamlit as st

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
from ipcwvar.ui.patients.downloads import downloads
from ipcwvar.ui.patients.reading import ask
from ipcwvar.ui.patients.run import ShownAnalysis, ShownModel
from ipcwvar.ui.patients.table import results_table
from ipcwvar.ui.upload.reading_controls import reading_controls
from ipcwvar.ui.upload.workspace import Workspace


def read_further(workspace: Workspace, fitted: FittedModel, place: Any) -> Table:
    """With values spelled as in the model's own table, unless the controls say otherwise."""
    offer_remedies_through(workspace.apply, "above")
    with place.expander(READING):
        chosen = {
            name: own for name, own in asdict(reading_controls(workspace.choices)).items() if own
        }
    options = replace(read_options(fitted), **chosen)
    work = partial(read_table, workspace.file.content, options)
    return workspace.result_of("further table", options, work, "Reading the table…")


def new_patient_view(shown: ShownModel) -> None:
    new = shown.workspace.further_upload(
        "New patients",
        remove="Remove the new patients",
        help="The same covariates as the training table. No follow-up or status is needed.",
    )
    if new is None:
        st.caption("Upload a table to score. To type one patient in, see “One patient”.")
        return
    fitted, table = shown.fitted, read_further(new, shown.fitted, st)
    found = background.result_of(
        "new",
        (shown.key, shown.level, new.file.token, table.options),
        lambda: fitted.predict(new_patients(table, fitted), shown.method, shown.level),
        "Predicting.",
        **shown.job_options() | new.job_options(),
    )
    if found is None or ask(new, found.patients.findings):
        return
    st.markdown(plain(f"{new.file.name}: {about_patients(found, shown.tau, fitted.unit)}"))
    show_findings([*found.patients.findings, *found.findings], "new")
    results_table(found, shown, "new")
    if isinstance(shown, ShownAnalysis):
        downloads(shown, shown.record(found, new.file.name), "new-patients")
    else:
        download("Download CSV", lambda: to_csv(found.table), "new-patients.csv")
