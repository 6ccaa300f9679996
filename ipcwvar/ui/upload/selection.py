"""The sidebar that turns the chosen table into a cohort and its horizons."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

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
from ipcwvar.ui.upload.horizon_controls import horizon_controls, landmark_control, unit_control
from ipcwvar.ui.upload.preview import show_rows
from ipcwvar.ui.upload.reading_controls import reading_controls
from ipcwvar.ui.upload.workspace import Workspace

_JOB_MEGABYTES_PER_FEATURE_VALUE = 4e-5  # room for five copies of each 8-byte number

# Each step expects less work than the last, so that a table under way goes before a new one.
_EXPECTED_FOR_THE_TABLE = 4
_EXPECTED_FOR_THE_COHORT = 3
_WAITING_TEXT = "Reading the table…"


@dataclass(frozen=True)
class CohortSelection:
    """The cohort and the horizons that a visitor has chosen in the sidebar."""

    workspace: Workspace
    columns: Columns  # as they were chosen
    guess: Columns
    cohort: Cohort
    tau: float  # the main horizon
    horizons: tuple[float, ...]

    @property
    def key(self) -> Hashable:
        """A key for jobs, which is equal for selections that give the same results."""
        return self.workspace.file.token, self.cohort.table.options, self.columns, self.horizons

    def job_options(self, megabytes: float = 0, *, private: bool = False) -> dict[str, Any]:
        """Return the queue's options for a job that needs ``megabytes`` beside the cohort."""
        cohort_megabytes = _JOB_MEGABYTES_PER_FEATURE_VALUE * self.cohort.patients.features.size
        return self.workspace.job_options(megabytes + cohort_megabytes, private=private)


def select_cohort(workspace: Workspace) -> tuple[CohortSelection, DeltaGenerator]:
    """Draw the sidebar. Return the selection, and the place there for the page's controls."""
    example = workspace.example
    choices = workspace.choices
    options = ReadOptions()
    with st.sidebar:
        horizon_box = st.container()
        landmark = landmark_control(choices)
        unit_box = st.container()
        page_box = st.container()
        columns_box = st.expander(COLUMNS, expanded=example is None)
        if not example:
            with st.expander(READING):
                options = reading_controls(choices)

    with st.container():
        table, guess = _table_and_guess(workspace, options)
        with columns_box:
            columns = column_controls(workspace, table, guess)
        is_time_as_guessed = columns.time == guess.time
        known_unit = guess.time_unit if is_time_as_guessed else None
        time_unit = choices.values.get("time_unit") or known_unit
        columns = replace(columns, time_unit=time_unit, landmark=landmark)
        cohort = _cohort_or_preview(workspace, table, options, columns)

    with unit_box:
        unit_control(choices, cohort.outcome.unit)
    with horizon_box:
        default_tau = guess_horizon(cohort.outcome)
        if example and is_time_as_guessed and example.tau > cohort.outcome.landmark:
            default_tau = example.tau
        horizons = horizon_controls(choices, cohort.outcome, default_tau)
    selection = CohortSelection(
        workspace, columns, guess, cohort, tau=horizons[0], horizons=tuple(sorted(set(horizons)))
    )
    return selection, page_box


def _table_and_guess(workspace: Workspace, options: ReadOptions) -> tuple[Table, Columns]:
    """Return the workspace's table, and the roles that its controls start from."""

    def read() -> tuple[Table, Columns]:
        table = read_table(workspace.file.content, options)
        guess = workspace.example.columns if workspace.example else guess_columns(table)
        return table, guess

    return workspace.result_of("table", options, read, _WAITING_TEXT, _EXPECTED_FOR_THE_TABLE)


def _cohort_or_preview(
    workspace: Workspace, table: Table, options: ReadOptions, columns: Columns
) -> Cohort:
    """Return the cohort. If it is refused, first draw the table, so the visitor can see why."""
    try:
        return workspace.result_of(
            "cohort",
            (options, columns),
            lambda: read_cohort(table, columns),
            _WAITING_TEXT,
            _EXPECTED_FOR_THE_COHORT,
        )
    except InputError:
        st.caption(plain(f"{workspace.description}, {counted(len(table), 'row')}."))
        show_rows(table, columns)
        raise
