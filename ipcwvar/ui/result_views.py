"""The Patients page's main results: the figure, the table and the downloads."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
import streamlit as st

from ipcwvar.errors import counted
from ipcwvar.figures.patients import MOST_CATERPILLAR_LEGS, caterpillar
from ipcwvar.models.bagging import Bagging
from ipcwvar.models.model import Estimate
from ipcwvar.registry.analysis import ENOUGH_TREES_SHARE, Results, trees_verdict
from ipcwvar.registry.quality import Quality
from ipcwvar.report import sentences
from ipcwvar.report.html_report import html_report
from ipcwvar.report.record import Record
from ipcwvar.report.spreadsheets import to_csv
from ipcwvar.ui.analysis_controls import MOST_TREES, TREES_KEY
from ipcwvar.ui.analysis_run import Done
from ipcwvar.ui.text import show_warnings
from ipcwvar.ui.widgets import chart, download

MOST_TABLE_ROWS = 20_000
Extras = tuple[Mapping[str, Mapping[str, Estimate]], Quality]


def overview(done: Done) -> None:
    plan, results = done.plan, done.analysis.results
    chart(
        caterpillar(results.table, plan.training.weights.mean_survival),
        "caterpillar",
        "Each patient's survival probability and interval, in order of risk",
    )
    st.markdown(sentences.about_patients(plan, results))
    thinned = f"The figure shows {MOST_CATERPILLAR_LEGS:,} evenly spaced patients. " * (
        len(results.table) > MOST_CATERPILLAR_LEGS
    )
    st.caption(f"{thinned}{sentences.WHAT_AN_INTERVAL_IS_FOR} {sentences.about_scoring(plan)}")
    with st.container():
        show_warnings([*plan.summary.warnings, *results.warnings])


def enough_trees(done: Done) -> None:
    results, model = done.analysis.results, done.plan.model
    with st.container(horizontal=True, vertical_alignment="center"):
        if (verdict := trees_verdict(results)) and isinstance(model, Bagging):
            n_trees = model.n_trees(done.plan.training)
            more = min(2 * n_trees, MOST_TREES)
            st.caption(verdict, width="content")
            too_few = results.noise_share > ENOUGH_TREES_SHARE
            if more > n_trees:
                st.button(
                    f"Grow {more:,} trees",
                    icon=":material/forest:",
                    type="primary" if too_few else "secondary",
                    on_click=st.session_state.update,
                    args=({TREES_KEY: more},),
                )


def results_table(results: Results, key: str) -> None:
    table = results.table.drop(columns="method")
    if pd.notna(results.noise_share):
        table.insert(5, "noise", results.estimate.noise_share)
    if search := st.text_input(
        "Search the patients",
        placeholder="Search by ID or note",
        label_visibility="collapsed",
        icon=":material/search:",
        key=f"data search {key}",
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
        download("Download CSV", lambda: to_csv(record.results.table), f"{stem}.csv")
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
