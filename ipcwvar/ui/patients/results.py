"""The Patients page's main results: the figure, the table and the downloads."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from ipcwvar.analysis.quality import Quality
from ipcwvar.errors import counted
from ipcwvar.figures.patients import MOST_CATERPILLAR_LEGS, caterpillar
from ipcwvar.findings import Severity
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.predictions import Predictions
from ipcwvar.report import sentences
from ipcwvar.report.html_report import html_report
from ipcwvar.report.record import Record
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.ui.common.messages import show_findings
from ipcwvar.ui.common.widgets import chart, download
from ipcwvar.ui.patients.run import ShownAnalysis

MOST_TABLE_ROWS = 20_000
Extras = tuple[Mapping[str, Mapping[str, Estimate]], Quality]


def overview(shown: ShownAnalysis) -> None:
    analysis, predictions = shown.analysis, shown.analysis.predictions
    with st.container():
        show_findings(shown.record(predictions).findings)
    chart(
        caterpillar(predictions.table, analysis.training.weights.mean_survival),
        "caterpillar",
        "Each patient's survival probability and interval, in order of risk",
    )
    st.markdown(sentences.about_patients(predictions, analysis.tau))
    caption = f"{sentences.WHAT_AN_INTERVAL_IS_FOR} {sentences.about_scoring(analysis.fitted)}"
    if len(predictions.table) > MOST_CATERPILLAR_LEGS:
        caption = f"The figure shows {MOST_CATERPILLAR_LEGS:,} evenly spaced patients. {caption}"
    st.caption(caption)


def enough_trees(shown: ShownAnalysis) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        if noise := sentences.about_noise(shown.analysis.predictions):
            st.caption(noise.sentence, width="content")
            if more := shown.analysis.fitted.model.less_noise(shown.analysis.training):
                st.button(
                    more.label,
                    icon=":material/forest:",
                    type="secondary" if noise.severity == Severity.NOTE else "primary",
                    on_click=shown.workspace.apply,
                    args=(more,),
                )


def results_table(predictions: Predictions, key: str) -> None:
    table = predictions.table.drop(columns="method")
    if pd.notna(predictions.noise_share):
        table.insert(5, "noise", next(iter(predictions.estimates.values())).noise_share)
    if search := st.text_input(
        "Search the patients",
        placeholder="Search by ID or note",
        label_visibility="collapsed",
        icon=":material/search:",
        key=key,
    ).strip():
        table = table[
            table.id.str.contains(search, case=False, regex=False)
            | table.note.str.contains(search, case=False, regex=False)
        ]
    probability: dict[str, Any] = {"format": "%.3f", "width": "small"}
    columns = {
        "id": st.column_config.TextColumn("ID", width="small"),
        "survival": st.column_config.NumberColumn("Survival", **probability),
        "se": st.column_config.NumberColumn("SE", help="The standard error.", **probability),
        "lower": st.column_config.NumberColumn("Lower", **probability),
        "upper": st.column_config.NumberColumn("Upper", **probability),
        "noise": st.column_config.ProgressColumn(
            "Monte Carlo noise",
            help="The share of the standard error that comes from having finitely many trees.",
            format="%.0f%%",
            min_value=0,
            max_value=100,
        ),
        "note": st.column_config.TextColumn("Note", width="large"),
    }
    shown = table[:MOST_TABLE_ROWS]
    shown = shown.assign(noise=100 * shown.noise) if "noise" in shown else shown
    st.dataframe(
        shown,
        hide_index=True,
        column_config=columns,
        height=min(38 + 35 * max(len(shown), 1), 318),
        placeholder="",
    )
    if len(table) > MOST_TABLE_ROWS:
        st.caption(
            f"The first {MOST_TABLE_ROWS:,} of {counted(len(table), 'row')}. Search finds any; the"
            " downloads have all."
        )


def downloads(record: Record, extras: Extras | None, stem: str) -> None:
    with st.container(horizontal=True):
        download("Download CSV", lambda: to_csv(record.predictions.table), f"{stem}.csv")
        download("Download xlsx", record.workbook, f"{stem}.xlsx")
        download(
            "Download report",
            lambda: html_report(record, *extras) if extras else "",
            f"{stem}-report.html",
            disabled=extras is None,
            help=(
                "One HTML file with the data summary, settings, figures, methods and the command"
                " that repeats the run."
            ),
        )
