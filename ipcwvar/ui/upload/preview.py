"""A table's first rows, under the role of each column."""

import pandas as pd
import streamlit as st

from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.roles import ROLES
from ipcwvar.inputs.encoding import Category
from ipcwvar.tables.table import Table

_ROWS_SHOWN = 4
_MOST_COLUMNS = 60


def show_rows(table: Table, columns: Columns, cohort: Cohort | None = None) -> None:
    """Draw the table's first rows, under a row that says what each column is used as.

    Without a ``cohort``, it is not yet known which columns are covariates.
    """
    labels = _role_labels(table, columns, cohort)
    names = list(labels)[:_MOST_COLUMNS]
    role_row = [labels[name] for name in names]
    first_rows = table.cells[:_ROWS_SHOWN][names].to_numpy(object).tolist()
    lines = [f"Line {line:,}" for line in table.lines[:_ROWS_SHOWN]]
    st.dataframe(pd.DataFrame([role_row, *first_rows], index=["Role", *lines], columns=names))
    if len(labels) > _MOST_COLUMNS:
        st.caption(f"The first {_MOST_COLUMNS} of {len(labels):,} columns.")


def _role_labels(table: Table, columns: Columns, cohort: Cohort | None) -> dict[str, str]:
    """Return a label for each column: first those with a role, then covariates, then the rest."""
    labels = {}
    for name, role_name in columns.roles.items():
        if name in table.cells:
            role = ROLES[role_name]
            labels[name] = role.short_label or role.label
    if cohort:
        for covariate in cohort.encoder.covariates:
            is_category = isinstance(covariate, Category)
            labels[str(covariate.name)] = "Category" if is_category else "Number"
    for name in table.names:
        labels.setdefault(name, "Not used" if cohort else "")
    return labels
