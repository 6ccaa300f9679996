"""A simulation's measures as text and tables, for every page that shows some."""

from collections.abc import Mapping

import pandas as pd
import streamlit as st

from ipcwvar.models.catalogue import label_of
from ipcwvar.report.measure_text import format_value
from ipcwvar.simulation.measures import MEASURES, Measures
from ipcwvar.ui.common.messages import show_warnings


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
        columns[label_of(owner)]["Simulated studies"] = f"{n_replicates:,}"
    table = pd.DataFrame(columns).fillna("").rename_axis("Measure")
    if len(columns) > len(table):  # the longer side goes down the page, where there is room
        table = table.T.rename_axis("Method")
    st.dataframe(table, height="content")


def warn_of_failures(n_failed: int, n_replicates: int) -> None:
    """Warn that the measures leave out the replicates in which the model could not be fitted."""
    warning = (
        f"The model could not be fitted in {n_failed:,} of {n_replicates:,} simulated studies, for"
        " lack of patients or events. The figures leave those out."
    )
    show_warnings([warning])
