"""What a visitor can take away from an analysis."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial

import streamlit as st

from ipcwvar.analysis.drivers import usual_threshold
from ipcwvar.analysis.extras import find_extras
from ipcwvar.analysis.one_patient import explain_patient
from ipcwvar.analysis.spotlight import typical_patient
from ipcwvar.errors import InputError
from ipcwvar.models.model_file import ENDING, write_model
from ipcwvar.report.html_report import html_report
from ipcwvar.report.record import Record
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.ui.common.widgets import download
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.picker import picked_row
from ipcwvar.ui.patients.run import ShownAnalysis
from ipcwvar.ui.patients.spotlight import wants_full_bootstrap

_MOST_ROWS_ON_A_CLICK = 20_000  # a browser gives up on a download that takes minutes to make
_REPORT_HELP = "One HTML file with the data summary, every figure, the methods and the command."


def download_buttons(shown: ShownAnalysis, record: Record, file_stem: str) -> None:
    """Draw the buttons for the results as CSV and xlsx, for the report, and for the model."""
    times = shown.times_in_a_name
    with st.container(horizontal=True):
        download(
            "Download CSV", lambda: to_csv(record.predictions.table), f"{file_stem}.csv", times
        )
        download("Download xlsx", record.workbook, f"{file_stem}.xlsx", times)
        _report_button(shown, record, f"{file_stem}-report.html")
        _model_button(shown)


def _report_button(shown: ShownAnalysis, record: Record, file_name: str) -> None:
    """Offer a quick report on a click. A slow one is first prepared as a job."""
    details, write_report = _report_work(shown, record)
    key = shown.job_key("report", details, private=True)
    chosen = shown.workspace.choices.values
    if _report_is_quick(shown):
        write_in_turn = background.in_turn(key, write_report)
        download(
            "Download report", write_in_turn, file_name, shown.times_in_a_name, help=_REPORT_HELP
        )
    elif chosen.get("report") != key:
        st.button(
            "Prepare the report",
            icon=":material/description:",
            help=_REPORT_HELP,
            on_click=partial(chosen.update, report=key),
        )
    else:
        html = shown.job_result(
            "report", write_report, "Writing the report.", details, private=True
        )
        if html:
            download(
                "Download report", lambda: html, file_name, shown.times_in_a_name, help=_REPORT_HELP
            )


def _report_is_quick(shown: ShownAnalysis) -> bool:
    if len(shown.analysis.training) > _MOST_ROWS_ON_A_CLICK or wants_full_bootstrap(shown):
        return False
    cost_notice = shown.workspace.memory.recall("cost", shown.key, shown.analysis.cost_notice)
    return not cost_notice


def _report_work(shown: ShownAnalysis, record: Record) -> tuple[Hashable, Callable[[], str]]:
    """Return what the report depends on besides the model, and the function that writes it."""
    analysis = shown.analysis
    patients = analysis.cohort.patients
    chosen = shown.workspace.choices.values
    row = None
    with suppress(InputError):  # the view in which a wrong ID was typed says so
        row = picked_row(patients, shown.workspace.choices)
    slow_too = wants_full_bootstrap(shown)
    percentage = chosen.get("threshold")
    threshold = percentage / 100 if percentage else usual_threshold(analysis)

    def write_report() -> str:
        patient = patients[[typical_patient(analysis.cohort) if row is None else row]]
        outlook = explain_patient(shown.fitted, patient, shown.method, shown.level, shown.tau)
        return html_report(record, find_extras(analysis, slow_too=slow_too), outlook, threshold)

    details = (record.command, id(record.predictions), threshold, row, slow_too)
    return details, write_report


def _model_button(shown: ShownAnalysis) -> None:
    can_be_saved = shown.fitted.model.abilities.saving
    if can_be_saved:
        explanation = (
            "Upload it another day to score or validate. It holds no patient's row, ID or outcome."
        )
    else:
        explanation = "Only the blend and the smooth hazard can be saved."
    key = shown.job_key("save", private=True)
    download(
        "Download the model",
        background.in_turn(key, partial(write_model, shown.fitted)),
        f"model.{ENDING}",
        shown.times_in_a_name,
        disabled=not can_be_saved,
        help=explanation,
    )
