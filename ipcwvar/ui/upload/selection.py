"""From the chosen table to a cohort and its horizons."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import streamlit as st

from ipcwvar.cohort.checks import cohort_sentence
from ipcwvar.cohort.cohort import Cohort, read_cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.guesses import guess_columns, guess_horizon
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.reading import read_table
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.widgets import times_in_a_name
from ipcwvar.ui.upload.column_panel import ColumnPanel
from ipcwvar.ui.upload.horizon_controls import horizon_controls, landmark_control
from ipcwvar.ui.upload.reading_controls import chosen_options
from ipcwvar.ui.upload.workspace import Workspace

_JOB_MEGABYTES_PER_FEATURE_VALUE = 4e-5  # room for five copies of each 8-byte number

# Each step expects less work than the last, so that a table under way goes before a new one.
_EXPECTED_FOR_THE_TABLE = 4
_EXPECTED_FOR_THE_COHORT = 3
_WAITING_TEXT = "Reading the table…"


@dataclass(frozen=True)
class CohortSelection:
    """The cohort and the horizons that a visitor has chosen."""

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

    @property
    def times_in_a_name(self) -> str:
        """The main horizon and any landmark, as a download's name has them."""
        return times_in_a_name([self.tau], self.cohort.outcome.landmark, self.cohort.outcome.unit)

    def job_options(self, megabytes: float = 0, *, private: bool = False) -> dict[str, Any]:
        """Return the queue's options for a job that needs ``megabytes`` beside the cohort."""
        cohort_megabytes = _JOB_MEGABYTES_PER_FEATURE_VALUE * self.cohort.patients.features.size
        return self.workspace.job_options(megabytes + cohort_megabytes, private=private)


def select_cohort(panel: ColumnPanel) -> CohortSelection | None:
    """Draw the sidebar's horizons, and return the selection, or None until it is complete."""
    workspace = panel.workspace
    example = workspace.example
    choices = workspace.choices
    with st.sidebar:
        horizon_box = st.container()
        landmark_control(choices)

    table, guess = _table_and_guess(workspace, chosen_options(choices))
    column_table = panel.choose_columns(table, guess)
    if panel.awaits_answer:
        return None
    columns = column_table.columns
    cohort = workspace.result_of(
        "cohort",
        (table.options, columns),
        lambda: read_cohort(table, columns),
        _WAITING_TEXT,
        _EXPECTED_FOR_THE_COHORT,
    )
    column_table.cohort = cohort
    panel.sentence = cohort_sentence(cohort)

    with horizon_box:
        default_tau = guess_horizon(cohort.outcome)
        if example and columns.time == guess.time and example.tau > cohort.outcome.landmark:
            default_tau = example.tau
        horizons = horizon_controls(choices, cohort.outcome, default_tau)
    return CohortSelection(
        workspace, columns, guess, cohort, tau=horizons[0], horizons=tuple(sorted(set(horizons)))
    )


def _table_and_guess(workspace: Workspace, options: ReadOptions) -> tuple[Table, Columns]:
    """Return the workspace's table, and the roles that its controls start from."""

    def read() -> tuple[Table, Columns]:
        table = read_table(workspace.file.content, options)
        guess = workspace.example.columns if workspace.example else guess_columns(table)
        return table, guess

    return workspace.result_of("table", options, read, _WAITING_TEXT, _EXPECTED_FOR_THE_TABLE)
