"""The sidebar that turns the chosen table into a cohort and its horizons."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st

from ipcwvar.cohort.cohort import Cohort, read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.guesses import guess_columns, guess_horizon
from ipcwvar.errors import InputError, counted
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import read_table
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.controls import COLUMNS, READING
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.upload.column_controls import column_controls
from ipcwvar.ui.upload.horizon_controls import horizon_controls, unit_control
from ipcwvar.ui.upload.preview import show_rows
from ipcwvar.ui.upload.reading_controls import reading_controls
from ipcwvar.ui.upload.workspace import Workspace


@dataclass(frozen=True)
class CohortSelection:
    workspace: Workspace
    columns: Columns  # as they were chosen
    guess: Columns
    cohort: Cohort
    tau: float  # the main horizon
    horizons: tuple[float, ...]

    @property
    def key(self) -> Hashable:
        return self.workspace.file.token, self.cohort.table.options, self.columns, self.horizons

    def job_options(self, megabytes: float = 0, *, private: bool = False) -> dict[str, Any]:
        own = 4e-5 * self.cohort.patients.features.size
        return self.workspace.job_options(megabytes + own, private=private)


def _read(workspace: Workspace, options: ReadOptions) -> tuple[Table, Columns]:
    table = read_table(workspace.file.content, options)
    return table, workspace.example.columns if workspace.example else guess_columns(table)


def select_cohort(workspace: Workspace) -> tuple[CohortSelection, Any]:
    """Draw the sidebar; returns the selection, and the place in it for the page's own controls."""
    example, choices, options = workspace.example, workspace.choices, ReadOptions()
    with st.sidebar:
        horizon, unit, own = st.container(), st.container(), st.container()
        columns_box = st.expander(COLUMNS, expanded=example is None)
        if not example:
            with st.expander(READING):
                options = reading_controls(choices)
    # Each step expects less than the last, so that a table under way goes before a new one.
    with st.container():
        table, guess = workspace.result_of(
            "table", options, lambda: _read(workspace, options), "Reading the table…", expected=4
        )
        with columns_box:
            columns = column_controls(workspace, table, guess)
        is_as_guessed = columns.time == guess.time
        chosen_unit = choices.values.get("time_unit") or (
            guess.time_unit if is_as_guessed else None
        )
        columns = replace(columns, time_unit=chosen_unit)
        try:
            cohort = workspace.result_of(
                "cohort",
                (options, columns),
                lambda: read_cohort(table, columns),
                "Reading the table…",
                expected=3,
            )
        except InputError:
            st.caption(plain(f"{workspace.description}, {counted(len(table), 'row')}."))
            show_rows(table, columns)
            raise
    with unit:
        unit_control(choices, cohort.outcome.unit)
    with horizon:
        usual = example.tau if example and is_as_guessed else guess_horizon(cohort.outcome)
        horizons = horizon_controls(choices, cohort.outcome, usual)
    return CohortSelection(
        workspace, columns, guess, cohort, horizons[0], tuple(sorted(set(horizons)))
    ), own
