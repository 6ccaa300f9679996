"""A table's first rows, under the role of each column."""

import pandas as pd
import streamlit as st

from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.inputs.encoding import Category
from ipcwvar.tables.table import Table

_ROWS, _MOST_COLUMNS = 4, 60
_ROLES = {
    "id": "ID",
    "time": "Follow-up",
    "start": "Start date",
    "end": "End date",
    "event": "Status",
    "event_time": "Time of the event",
    "entry": "Entry time",
}


def show_rows(table: Table, columns: Columns, cohort: Cohort | None = None) -> None:
    """Without a ``cohort``, it is not yet known which columns are covariates."""
    roles = {name: _ROLES[role] for name, role in columns.roles.items() if name in table.cells}
    if cohort:
        for own in cohort.encoder.covariates:
            roles[str(own.name)] = "Category" if isinstance(own, Category) else "Number"
    roles |= {name: "Not used" if cohort else "" for name in table.names if name not in roles}
    names = list(roles)[:_MOST_COLUMNS]
    first = table.cells[:_ROWS][names].to_numpy(object).tolist()
    lines = ["Role", *(f"Line {line:,}" for line in table.lines[:_ROWS])]
    st.dataframe(pd.DataFrame([[roles[name] for name in names], *first], lines, names))
    if len(roles) > _MOST_COLUMNS:
        st.caption(f"The first {_MOST_COLUMNS} of {len(roles):,} columns.")
