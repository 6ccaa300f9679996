"""A simulation's measures as text and tables, for every page that shows some."""

import numpy as np
import pandas as pd
import streamlit as st

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import MEASURES, Measures, Value
from ipcwvar.ui.common.messages import show_warnings

_DECIMALS = {"mrb": 1, "trees": 0, "cv": 2}
_DECIMALS_OF_A_SHARE = 3
_DEFAULT_DECIMALS = 4


def format_value(measure: str, value: Value) -> str:
    """Return a measure's estimate ± its Monte Carlo standard error, or "" if there is none."""
    if not np.isfinite(value.estimate):
        return ""
    decimals = _decimals_for(measure)
    text = f"{value.estimate:,.{decimals}f}"
    if np.isfinite(value.mcse):
        text += f" ± {value.mcse:.{decimals}f}"
    return text


def measure_table(measures: Measures, owners: list[str]) -> None:
    """Draw a table of the measures of ``owners``, which are names of methods or of models."""
    columns = {}
    for owner in owners:
        values = measures[owner]
        columns[label_of(owner)] = {
            label: format_value(measure, values[measure])
            for measure, label in MEASURES.items()
            if measure in values
        }
    table = pd.DataFrame(columns).fillna("").rename_axis("Measure")
    if len(owners) > len(table):  # the longer side goes down the page, where there is room
        table = table.T.rename_axis("Method")
    st.dataframe(table, height="content")


def warn_of_failures(n_failed: int, n_replicates: int) -> None:
    """Warn that the measures leave out the replicates in which the model could not be fitted."""
    warning = (
        f"The model could not be fitted in {n_failed:,} of {n_replicates:,} replicates, for lack of"
        " patients or events. The figures leave those out."
    )
    show_warnings([warning])


def _decimals_for(measure: str) -> int:
    if measure in _DECIMALS:
        return _DECIMALS[measure]
    if "coverage" in measure or "share" in measure:
        return _DECIMALS_OF_A_SHARE
    return _DEFAULT_DECIMALS
