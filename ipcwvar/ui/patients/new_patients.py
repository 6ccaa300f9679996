"""A second table: its patients are scored, and set against their outcomes if it has any."""

from collections.abc import Collection
from dataclasses import asdict, replace
from functools import partial

import streamlit as st

from ipcwvar.analysis.external import ExternalValidation, columns_of_a_second_table, validate_on
from ipcwvar.cohort.checks import cohort_sentence
from ipcwvar.cohort.new_patients import new_patients, read_options
from ipcwvar.findings import Finding
from ipcwvar.inputs.roles import Stage
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.predictions import Predictions
from ipcwvar.report.patient_sentences import about_patients
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.tables.reading import read_table
from ipcwvar.tables.selection import select_rows
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.messages import offer_remedies_through, show_findings
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.common.widgets import download
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.downloads import download_buttons
from ipcwvar.ui.patients.quality import show_external_validation
from ipcwvar.ui.patients.reading import ask_open_question
from ipcwvar.ui.patients.run import ShownAnalysis, ShownModel
from ipcwvar.ui.patients.table import results_table
from ipcwvar.ui.upload.column_panel import ColumnPanel
from ipcwvar.ui.upload.column_table import ColumnTable
from ipcwvar.ui.upload.confirmation import ask_to_confirm
from ipcwvar.ui.upload.reading_controls import chosen_options
from ipcwvar.ui.upload.workspace import Workspace


def new_patients_view(shown: ShownModel) -> None:
    """Draw the New patients tab: an uploader, any validation, and each patient's prediction."""
    upload = shown.workspace.further_upload(
        "New patients",
        remove="Remove the new patients",
        help="A table with the model's covariates, with or without follow-up and status.",
    )
    if upload is None:
        st.caption(
            "Upload a table to score. If it has outcomes, the model is also validated on them. To"
            " type one patient in, see “One patient”."
        )
        return

    offer_remedies_through(upload.apply)
    panel = ColumnPanel(upload, Stage.VALIDATING)
    external = panel.draw_after(partial(_read_and_validate, shown, panel))
    if external:
        show_findings(external.findings, "validation")
        show_external_validation(shown, external, upload.file.name)
        st.subheader("Each patient", anchor=False)
    # Outcomes that cannot be checked still leave patients who can be scored.
    if panel.column_table and not (panel.has_question or panel.awaits_confirmation):
        _show_predictions(shown, upload, panel.column_table, external.findings if external else ())


def _read_and_validate(shown: ShownModel, panel: ColumnPanel) -> ExternalValidation | None:
    """Return the validation on the panel's table; None without outcomes, or while in doubt."""
    upload = panel.workspace
    fitted = shown.fitted
    table = _read_table(upload, fitted)
    guess = upload.memory.recall(
        "roles", (shown.key, table.options), lambda: columns_of_a_second_table(fitted, table)
    )
    column_table = panel.choose_columns(table, guess)
    column_table.model_covariates = tuple(
        table.match(str(name)) or "" for name in fitted.encoder.names
    )
    columns = column_table.columns
    if panel.is_only_scored:
        panel.sentence = "No follow-up and status are named, so these patients are only scored."
        return None
    if panel.awaits_answer:
        return None

    external = upload.result_of(
        "validation",
        (shown.key, shown.level, table.options, columns),
        lambda: validate_on(fitted, table, columns, shown.level),
        "Validating…",
    )
    column_table.cohort = external.cohort
    panel.sentence = cohort_sentence(external.cohort)
    panel.awaits_confirmation = ask_to_confirm(upload, external.cohort.follow_up, guess.event)
    panel.has_question = ask_open_question(upload, external.findings)
    return None if panel.has_question or panel.awaits_confirmation else external


def _read_table(upload: Workspace, fitted: FittedModel) -> Table:
    """Return the table. Its values are spelled as the model's were, unless the visitor says not."""
    chosen = asdict(chosen_options(upload.choices))
    overrides = {name: value for name, value in chosen.items() if value}
    options = replace(read_options(fitted), **overrides)
    read = partial(read_table, upload.file.content, options)
    return upload.result_of("further table", options, read, "Reading the table…")


def _show_predictions(
    shown: ShownModel,
    upload: Workspace,
    column_table: ColumnTable,
    already_said: Collection[Finding],
) -> None:
    fitted = shown.fitted
    columns = column_table.columns

    def predict() -> Predictions:
        cohort = column_table.cohort
        table = cohort.table if cohort else select_rows(column_table.table, columns.where)
        return fitted.predict(new_patients(table, fitted, columns.id), shown.method, shown.level)

    predictions = background.result_of(
        "new",
        (shown.key, shown.level, upload.file.token, column_table.table.options, columns),
        predict,
        "Predicting.",
        **shown.job_options() | upload.job_options(),
    )
    if predictions is None or ask_open_question(upload, predictions.patients.findings):
        return

    st.markdown(plain(f"{upload.file.name}: {about_patients(predictions, shown.tau, fitted)}"))
    kinds_said = {finding.kind for finding in already_said}
    findings = [*predictions.patients.findings, *predictions.findings]
    show_findings([finding for finding in findings if finding.kind not in kinds_said], "new")
    results_table(predictions, shown, "new")
    if isinstance(shown, ShownAnalysis):
        download_buttons(shown, shown.record(predictions, upload.file.name), "new-patients")
    else:
        download(
            "Download CSV",
            lambda: to_csv(predictions.table),
            "new-patients.csv",
            shown.times_in_a_name,
        )
