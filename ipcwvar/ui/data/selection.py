"""The sidebar that turns the chosen table into a cohort and a horizon."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from ipcwvar.cohort.cohort import Cohort, read_cohort
from ipcwvar.cohort.guesses import guess_columns, guess_horizon
from ipcwvar.errors import counted
from ipcwvar.survival.outcome import format_time
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.table import read_table
from ipcwvar.ui.common.controls import COLUMNS, READING
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.data.column_controls import column_controls
from ipcwvar.ui.data.reading_controls import reading_controls
from ipcwvar.ui.data.source import choose_workspace
from ipcwvar.ui.data.workspace import Workspace


@dataclass(frozen=True)
class CohortSelection:
    workspace: Workspace
    cohort: Cohort
    tau: float

    @property
    def key(self) -> Hashable:
        return self.workspace.file.token, self.cohort.table.options, self.cohort.columns, self.tau

    def job_options(self, megabytes: float = 0, *, private: bool = False) -> dict[str, Any]:
        own = 4e-5 * self.cohort.patients.features.size
        return self.workspace.job_options(megabytes + own, private=private)

    def caption(self) -> None:
        cohort, lead = self.cohort, self.workspace.description
        if not self.workspace.example:
            lead += f", {counted(len(cohort.table), 'row')}."
        status = f"Status '{cohort.columns.event}': {cohort.status}"
        st.caption(plain(f"{lead} Follow-up: {cohort.time_reading}. {status}."))


def select_cohort() -> tuple[CohortSelection, Any]:
    """Draw the sidebar; returns the selection, and the place in it for the page's own controls."""
    with st.sidebar:
        workspace = choose_workspace()
        horizon, own, example = st.container(), st.container(), workspace.example
        columns_box = st.expander(COLUMNS, expanded=example is None)
        options = ReadOptions()
        if not example:
            with st.expander(READING):
                options = reading_controls(workspace.choices)
    recall = workspace.memory.recall
    with st.spinner("Reading the table…"):
        table = recall("table", options, lambda: read_table(workspace.file.content, options))
        guess = (
            example.columns if example else recall("guess", options, lambda: guess_columns(table))
        )
        with columns_box:
            columns = column_controls(workspace, table, guess)
        cohort = recall("cohort", (options, columns), lambda: read_cohort(table, columns))
    usual = example.tau if example and columns.time == guess.time else guess_horizon(cohort.outcome)
    tau = horizon.number_input(
        "Horizon (τ)",
        0.0,
        step=float(f"{usual / 10 or 1:.1g}"),
        format="%g",
        help=(
            "Predict being event-free at this time, in the unit of the follow-up. At most"
            f" {format_time(cohort.outcome.time.max())}."
        ),
        **workspace.choices.bind("tau", float(usual)),
    )
    return CohortSelection(workspace, cohort, tau), own
