"""The one place where a visitor says what a table's columns are. It folds to a sentence."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import streamlit as st

from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.guesses import what_is_missing
from ipcwvar.errors import InputError, counted, subject
from ipcwvar.inputs.roles import ROLES, Stage
from ipcwvar.tables.table import Table
from ipcwvar.ui.common.controls import READING
from ipcwvar.ui.common.messages import show_error
from ipcwvar.ui.common.text import plain
from ipcwvar.ui.upload.column_roles import chosen_columns, remember_reasons
from ipcwvar.ui.upload.column_table import ColumnTable
from ipcwvar.ui.upload.horizon_controls import unit_control
from ipcwvar.ui.upload.reading_controls import reading_controls
from ipcwvar.ui.upload.status_meanings import (
    StatusMeanings,
    ask_about_status,
    meaning_controls,
    status_meanings,
)
from ipcwvar.ui.upload.workspace import Workspace

T = TypeVar("T")

_CONFIRMED = "known at the start"  # the choice that holds the covariates which the visitor says are
_MOST_ASKED_ABOUT = 3
_NOTABLE_AUC = 0.6
_STRONG_AUC = 0.7  # few single measurements reach it, so the panel stays open for the answer


@dataclass
class ColumnPanel:
    """A table's panel. Each step of reading adds what it learns, so that a refusal loses none."""

    workspace: Workspace
    stage: Stage = Stage.FITTING
    column_table: ColumnTable | None = None
    status: StatusMeanings | None = None
    sentence: str = ""  # on the cohort, once there is one
    has_question: bool = False
    awaits_confirmation: bool = False  # of how the outcome was read

    def draw_after(self, read: Callable[[], T | None]) -> T | None:
        """Run ``read``, draw the panel under its questions or errors, and return its result.

        The result is None if the table was refused.
        """
        result = None
        with st.container():
            try:
                result = read()
            except InputError as error:
                show_error(error.finding, self.workspace.private_token)
        if self.column_table:  # also while the panel is folded
            remember_reasons(
                self.column_table.choices, self.column_table.columns, self.column_table.cohort
            )
        self._draw()
        return result

    def choose_columns(self, table: Table, guess: Columns) -> ColumnTable:
        """Take note of the table, and return its columns with the visitor's choice of roles."""
        columns = chosen_columns(self.workspace.choices, table, guess)
        self.column_table = ColumnTable(self.workspace.choices, self.stage, table, columns)
        self.status = status_meanings(self.workspace, table, columns)
        return self.column_table

    @property
    def awaits_answer(self) -> bool:
        """Whether a part of the outcome, or what the status values mean, is yet to be chosen."""
        return bool(self._missing_parts or (self.status and self.status.is_open))

    @property
    def _missing_parts(self) -> list[str]:
        """A sentence on each part of the outcome that has no column, unless none is needed."""
        if not self.column_table or self.is_only_scored:
            return []
        return what_is_missing(self.column_table.table, self.column_table.columns)

    @property
    def is_only_scored(self) -> bool:
        """Whether this is a second table, for which no part of an outcome is named."""
        if not self.column_table or self.stage is Stage.FITTING:
            return False
        columns = self.column_table.columns
        return not (columns.event or columns.event_time or columns.time or columns.start)

    def _draw(self) -> None:
        choices = self.workspace.choices
        strongest = self._unconfirmed_strongest()
        is_in_doubt = (
            not self.sentence
            or self.has_question
            or self.awaits_confirmation
            or max(strongest.values(), default=0) >= _STRONG_AUC
        )
        # Folding it by hand holds until the doubt comes or goes.
        option = f"columns open {is_in_doubt}"
        state = choices.bind(option, is_in_doubt)
        is_open = choices.shown(option)  # a new title makes a new section, which starts from this
        with st.expander(self._title(), is_open, icon=":material/table_chart:", **state) as panel:
            if not panel.open:
                return
            if self.column_table:
                self._draw_outcome_controls(self.column_table)
                self._ask_about_the_strongest(list(strongest))
                self.column_table.draw()
                self._draw_row_controls(self.column_table.columns)
            if not self.workspace.example:
                with st.expander(READING, expanded=self.column_table is None, type="compact"):
                    reading_controls(choices)

    def _title(self) -> str:
        source = self.workspace.description
        if self.column_table and not self.workspace.example:
            source += f", {counted(len(self.column_table.table), 'row')}."
        if (
            self.column_table
            and self.column_table.cohort
            and not self.column_table.cohort.outcome.unit
        ):
            source += " Set the time unit here."
        # Until then, another summary of the outcome stands above.
        sentence = "" if self.awaits_confirmation else self.sentence
        return f"**{plain(sentence or 'What the columns are.')}** :gray[{plain(source)}]"

    def _draw_outcome_controls(self, column_table: ColumnTable) -> None:
        for sentence in self._missing_parts:
            st.info(plain(sentence), icon=":material/help:")
        if self.status and self.status.is_open:
            ask_about_status(self.status)
        with st.container(horizontal=True, vertical_alignment="bottom"):
            if self.status:
                meaning_controls(column_table.choices, self.status)
            unit_control(
                column_table.choices,
                column_table.cohort.outcome.unit if column_table.cohort else "",
            )
        if column_table.cohort:
            st.caption(plain(column_table.cohort.follow_up.description))

    def _unconfirmed_strongest(self) -> dict[str, float]:
        """Return the AUC of each of an upload's strongest covariates, until it is confirmed."""
        if self.workspace.example or not self.column_table:
            return {}
        confirmed = self.workspace.choices.values.get(_CONFIRMED, ())
        strongest = list(self.column_table.aucs.items())[:_MOST_ASKED_ABOUT]
        return {
            name: auc for name, auc in strongest if auc >= _NOTABLE_AUC and name not in confirmed
        }

    def _ask_about_the_strongest(self, names: list[str]) -> None:
        if not names:
            return
        choices = self.workspace.choices
        they = "Was it" if len(names) == 1 else "Were they all"
        question = (
            f"{subject(names, 'predicts', 'predict')} the most. {they} known at the start of"
            " follow-up? No test can tell. What came later must be “Not used”."
        )
        with st.container(horizontal=True, vertical_alignment="center"):
            st.info(plain(question), icon=":material/help:")
            st.button(
                "Yes, known at the start",
                on_click=choices.values.setdefault(_CONFIRMED, set()).update,
                args=(names,),
            )

    def _draw_row_controls(self, columns: Columns) -> None:
        choices = self.workspace.choices
        where = ROLES["where"]
        merge = ROLES["merge_rows"]
        with st.container(horizontal=True, vertical_alignment="bottom"):
            st.multiselect(
                where.label,
                list(columns.where),
                accept_new_options=True,
                select_all=False,
                placeholder=where.placeholder,
                help=where.control_help,
                **choices.bind(where.name, columns.where),
            )
            st.toggle(
                merge.label, help=merge.control_help, **choices.bind(merge.name, columns.merge_rows)
            )
