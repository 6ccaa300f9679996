"""The table of results, with each patient's covariates beside them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import counted
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.predictions import Predictions
from ipcwvar.ui.patients.run import ShownModel

# Limits on what is sent to the browser. The downloads have everything.
_MOST_ROWS = 20_000
_MOST_CELLS = 400_000
_MOST_COVARIATES = 40
_USUAL_RESULT_COLUMNS = 5  # counted towards the cells, beside the covariates

# Heights in pixels, as Streamlit draws a table.
_HEADER_HEIGHT = 38
_ROW_HEIGHT = 35
_ROWS_IN_VIEW = 8


def results_table(
    predictions: Predictions,
    shown: ShownModel,
    name: str,
    search_area: DeltaGenerator | None = None,
    *,
    sides: pd.Series | None = None,
    on_click: Callable[[int], None] | None = None,
) -> None:
    """Draw a searchable table of the predictions. ``name`` tells its widgets from another's.

    ``sides`` says on which side of a risk threshold each patient is. ``on_click`` is given the
    position of the patient who was clicked.
    """
    choices = shown.workspace.choices
    table, column_config = _result_columns(predictions, shown.tau, shown.fitted)
    if sides is not None:
        table.insert(1, "side", sides)
        column_config["side"] = st.column_config.TextColumn(
            "Risk is",
            width=120,
            help="Against the threshold. Risk is the chance of the event by the horizon.",
        )

    text_input = st.text_input if search_area is None else search_area.text_input
    search_text = text_input(
        "Search the patients",
        placeholder="ID or note",
        label_visibility="collapsed",
        icon=":material/search:",
        key=choices.key(f"search {name}"),
    ).strip()
    if search_text:
        table = _matching_rows(table, search_text)
    n_matches = len(table)

    covariates = predictions.patients.covariates.iloc[:, :_MOST_COVARIATES]
    n_columns = covariates.shape[1] + _USUAL_RESULT_COLUMNS
    table = table[: min(_MOST_ROWS, _MOST_CELLS // n_columns)].copy()
    # Covariates go by position, so that none can take the name of a result column.
    for position, (label, values) in enumerate(covariates.iloc[table.index].items()):
        column = f"covariate {position}"
        table[column] = values.array
        column_config[column] = str(label)

    _show_table(table, column_config, choices.key(f"table {name}"), on_click)
    if n_matches > len(table):
        st.caption(
            f"The first {len(table):,} of {counted(n_matches, 'row')}. Search finds any; the"
            " downloads have all."
        )


def _result_columns(
    predictions: Predictions, tau: float, fitted: FittedModel
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Return the results, a row for each patient, and how Streamlit shows each column."""
    results = predictions.table_at(tau)
    columns = {"id": results.id}
    column_config = {"id": st.column_config.TextColumn("ID", pinned=True)}

    def add_percentages(
        name: str, shares: pd.Series | FloatArray, label: str, help: str | None = None
    ) -> None:
        columns[name] = 100 * shares
        column_config[name] = st.column_config.NumberColumn(label, help=help, format="%.1f%%")

    label = f"{fitted.state.capitalize()} at {fitted.phrase(tau)}"
    add_percentages("survival", results.survival, label, fitted.condition.capitalize() or None)
    add_percentages("lower", results.lower, "Lower", "The interval's lower limit.")
    add_percentages("upper", results.upper, "Upper", "The interval's upper limit.")
    for horizon, estimate in predictions.estimates.items():
        if horizon != tau:
            add_percentages(str(horizon), estimate.survival, f"At {fitted.phrase(horizon)}")
    if pd.notna(predictions.noise_share):
        explanation = "The share of the standard error that comes from having finitely many trees."
        add_percentages("noise", predictions.estimates[tau].noise_share, "Noise", explanation)
    if results.note.any():
        columns["note"] = results.note
        column_config["note"] = st.column_config.TextColumn("Note", width="medium")
    return pd.DataFrame(columns), column_config


def _matching_rows(table: pd.DataFrame, search_text: str) -> pd.DataFrame:
    matches_by_column = [
        table[column].astype(str).str.contains(search_text, case=False, regex=False)
        for column in ("id", "note", "side")
        if column in table
    ]
    return table[np.any(matches_by_column, axis=0)]


def _show_table(
    table: pd.DataFrame,
    column_config: dict[str, Any],
    key: str,
    on_click: Callable[[int], None] | None,
) -> None:
    def report_click() -> None:
        selection = st.session_state[key].selection
        rows = [*selection.rows, *(row for row, _ in selection.cells)]
        if on_click and rows:
            on_click(int(table.index[rows[0]]))

    n_rows_in_view = min(max(len(table), 1), _ROWS_IN_VIEW)
    st.dataframe(
        table,
        hide_index=True,
        column_config=column_config,
        height=_HEADER_HEIGHT + _ROW_HEIGHT * n_rows_in_view,
        placeholder="",
        key=key,
        on_select=report_click if on_click else "ignore",
        selection_mode="single-cell",
    )
