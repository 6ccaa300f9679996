"""What a visitor can take away from an analysis."""

from collections.abc import Callable, Hashable
from functools import partial

import streamlit as st

from ipcwvar.analysis.drivers import usual_threshold
from ipcwvar.analysis.extras import find_extras
from ipcwvar.analysis.one_patient import look_at
from ipcwvar.analysis.spotlight import typical_patient
from ipcwvar.models.model_file import ENDING, write_model
from ipcwvar.report.html_report import html_report
from ipcwvar.report.record import Record
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.ui.common.widgets import download
from ipcwvar.ui.jobs import background
from ipcwvar.ui.patients.run import ShownAnalysis

_MOST_ROWS_ON_A_CLICK = 20_000  # a browser gives up on a download that takes minutes to make


def _report_work(shown: ShownAnalysis, record: Record) -> tuple[Hashable, Callable[[], str]]:
    analysis, values = shown.analysis, shown.workspace.choices.values
    threshold = values["threshold"] / 100 if values.get("threshold") else usual_threshold(analysis)
    patients, row = analysis.cohort.patients, values.get("patient")

    def work() -> str:
        own = typical_patient(analysis.cohort) if row is None or row >= len(patients) else row
        patient = look_at(shown.fitted, patients[[own]], shown.method, shown.level, shown.tau)
        return html_report(record, find_extras(analysis), patient, threshold)

    return (record.command, id(record.predictions), threshold, row), work


def _report_button(shown: ShownAnalysis, record: Record, name: str) -> None:
    details, work = _report_work(shown, record)
    explanation = "One HTML file with the data summary, every figure, the methods and the command."
    choices, key = shown.workspace.choices, shown.job_key("report", details, private=True)
    if len(shown.analysis.training) <= _MOST_ROWS_ON_A_CLICK and not shown.workspace.memory.recall(
        "cost", shown.key, shown.analysis.cost_notice
    ):
        download("Download report", background.in_turn(key, work), name, help=explanation)
    elif choices.values.get("report") != key:
        ask = partial(choices.values.update, report=key)
        st.button(
            "Prepare the report", icon=":material/description:", help=explanation, on_click=ask
        )
    elif page := shown.follow_up_job("report", work, "Writing the report.", details, private=True):
        download("Download report", lambda: page, name, help=explanation)


def downloads(shown: ShownAnalysis, record: Record, stem: str) -> None:
    with st.container(horizontal=True):
        download("Download CSV", lambda: to_csv(record.predictions.table), f"{stem}.csv")
        download("Download xlsx", record.workbook, f"{stem}.xlsx")
        _report_button(shown, record, f"{stem}-report.html")
        can_be_saved = shown.fitted.model.abilities.curves
        download(
            "Download the model",
            background.in_turn(
                shown.job_key("save", private=True), partial(write_model, shown.fitted)
            ),
            f"model.{ENDING}",
            disabled=not can_be_saved,
            help=(
                "Upload it another day to score or validate. It holds no patient's row, ID or"
                " outcome."
                if can_be_saved
                else "Only the blend and the smooth hazard can be saved."
            ),
        )
