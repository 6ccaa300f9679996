"""The table of results, with each patient's covariates beside them."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import streamlit as st

from ipcwvar.errors import counted
from ipcwvar.models.predictions import Predictions
from ipcwvar.survival.units import time_phrase
from ipcwvar.ui.patients.run import ShownModel

MOST_TABLE_ROWS, _MOST_CELLS, _MOST_COVARIATES = 20_000, 400_000, 40


def _results(
    predictions: Predictions, tau: float, unit: str
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The columns, and how each is shown. Their names cannot be a covariate's."""

    def percentages(label: str, explanation: str | None = None) -> Any:
        return st.column_config.NumberColumn(label, help=explanation, format="%.1f%%")

    table = predictions.table_at(tau)
    columns = {
        "id": (table.id, st.column_config.TextColumn("ID", pinned=True)),
        "survival": (100 * table.survival, percentages(f"Event-free at {time_phrase(tau, unit)}")),
        "lower": (100 * table.lower, percentages("Lower", "The interval's lower limit.")),
        "upper": (100 * table.upper, percentages("Upper", "The interval's upper limit.")),
    }
    for other, own in predictions.estimates.items():
        if other != tau:
            columns[str(other)] = 100 * own.survival, percentages(f"At {time_phrase(other, unit)}")
    if pd.notna(predictions.noise_share):
        explanation = "The share of the standard error that comes from having finitely many trees."
        columns["noise"] = (
            100 * predictions.estimates[tau].noise_share,
            percentages("Noise", explanation),
        )
    if table.note.any():
        columns["note"] = table.note, st.column_config.TextColumn("Note", width="medium")
    values = pd.DataFrame({name: own for name, (own, _) in columns.items()})
    return values, {name: config for name, (_, config) in columns.items()}


def results_table(
    predictions: Predictions,
    shown: ShownModel,
    name: str,
    search_place: Any = st,
    *,
    sides: pd.Series | None = None,
    on_click: Callable[[int], None] | None = None,
) -> None:
    """``on_click`` is given the patient's position."""
    choices = shown.workspace.choices
    table, config = _results(predictions, shown.tau, shown.fitted.unit)
    if sides is not None:
        table.insert(1, "side", sides)
        config["side"] = st.column_config.TextColumn(
            "Risk is",
            width=120,
            help="Against the threshold. Risk is 100% less the share event-free.",
        )
    if search := search_place.text_input(
        "Search the patients",
        placeholder="ID or note",
        label_visibility="collapsed",
        icon=":material/search:",
        key=choices.key(f"search {name}"),
    ).strip():
        texts = [table[own].astype(str) for own in ("id", "note", "side") if own in table]
        table = table[
            np.any([own.str.contains(search, case=False, regex=False) for own in texts], axis=0)
        ]
    covariates, found = predictions.patients.covariates.iloc[:, :_MOST_COVARIATES], len(table)
    table = table[: min(MOST_TABLE_ROWS, _MOST_CELLS // (covariates.shape[1] + 5))].copy()
    for at, (label, column) in enumerate(covariates.iloc[table.index].items()):
        table[f"covariate {at}"], config[f"covariate {at}"] = column.array, str(label)
    key = choices.key(f"table {name}")

    def clicked() -> None:
        chosen = st.session_state[key].selection
        if on_click and (rows := [*chosen.rows, *(row for row, _ in chosen.cells)]):
            on_click(int(table.index[rows[0]]))

    st.dataframe(
        table,
        hide_index=True,
        column_config=config,
        height=min(38 + 35 * max(len(table), 1), 318),
        placeholder="",
        key=key,
        on_select=clicked if on_click else "ignore",
        selection_mode="single-cell",
    )
    if found > len(table):
        st.caption(
            f"The first {len(table):,} of {counted(found, 'row')}. Search finds any; the downloads"
            " have all."
        )
