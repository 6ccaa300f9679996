"""A simulation's measures as text and tables, for every page that shows some."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
import streamlit as st

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import COVERAGES, MEASURES, Measures, margin_of
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.ui.common.messages import show_warnings

_DECIMALS = {"mrb": 1, "trees": 0, "cv": 2}
_DEFAULT_DECIMALS = 4
_SHARES = (*COVERAGES, "negative_share", "failed")


def format_value(measure: str, value: Value, n_replicates: int) -> str:
    """Return a measure's estimate ± its 95% margin of Monte Carlo error; "" if there is none."""
    if not np.isfinite(value.estimate):
        return ""
    margin = margin_of(measure, value, n_replicates)
    if measure in _SHARES:
        estimate_text = f"{value.estimate:.1%}"
        margin_text = f"{100 * margin:.1f}"
    else:
        decimals = _DECIMALS.get(measure, _DEFAULT_DECIMALS)
        estimate_text = f"{value.estimate:,.{decimals}f}"
        margin_text = f"{margin:.{decimals}f}"
    return f"{estimate_text} ± {margin_text}" if margin > 0 else estimate_text


def measure_table(measures: Measures, replicates_by_owner: Mapping[str, int]) -> None:
    """Draw the measures of some methods or models, given how many replicates each has."""
    columns = {}
    for owner, n_replicates in replicates_by_owner.items():
        values = measures[owner]
        columns[label_of(owner)] = {
            label: format_value(measure, values[measure], n_replicates)
            for measure, label in MEASURES.items()
            if measure in values
        }
        columns[label_of(owner)]["Replicates"] = f"{n_replicates:,}"
    table = pd.DataFrame(columns).fillna("").rename_axis("Measure")
    if len(columns) > len(table):  # the longer side goes down the page, where there is room
        table = table.T.rename_axis("Method")
    st.dataframe(table, height="content")


def warn_of_failures(n_failed: int, n_replicates: int) -> None:
    """Warn that the measures leave out the replicates in which the model could not be fitted."""
    warning = (
        f"The model could not be fitted in {n_failed:,} of {n_replicates:,} replicates, for lack of"
        " patients or events. The figures leave those out."
    )
    show_warnings([warning])
