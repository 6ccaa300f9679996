"""Choosing rows by conditions such as COLUMN=VALUE."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables.cells import tidy, value_key
from ipcwvar.tables.table import Table


class _Condition(NamedTuple):
    column: str
    value: str
    is_negated: bool


def select_rows(table: Table, conditions: Sequence[str]) -> Table:
    """Return the rows that meet the conditions on all columns.

    Of several COLUMN=VALUE for one column, any will do. COLUMN!=VALUE leaves rows out, and an
    empty value stands for a missing one.
    """
    wanted_by_column: dict[str, BoolArray] = {}
    is_kept = np.ones(len(table), bool)
    for text in conditions:
        column, value, is_negated = _parse_condition(table, text)
        has_value = _rows_with(table, column, value)
        if is_negated:
            is_kept &= ~has_value
        elif column in wanted_by_column:
            wanted_by_column[column] = wanted_by_column[column] | has_value
        else:
            wanted_by_column[column] = has_value
    for is_wanted in wanted_by_column.values():
        is_kept &= is_wanted
    if not is_kept.any():
        raise InputError(
            f"No row meets all of {quoted(conditions)}. Choose others.", Remedy.see("where")
        )
    return table.take(np.flatnonzero(is_kept))


def _parse_condition(table: Table, text: str) -> _Condition:
    operators = list(re.finditer("!?=", text))
    if not operators:
        raise InputError(
            f"{quoted([text])} is no condition. Write it as COLUMN=VALUE.", Remedy.see("where")
        )
    # A name or a value may contain = too, so prefer the first that follows a column's name.
    after_a_name = [operator for operator in operators if table.match(text[: operator.start()])]
    operator = (after_a_name or operators)[0]
    return _Condition(
        column=table.find(text[: operator.start()], "a condition on the rows"),
        value=tidy(text[operator.end() :]),
        is_negated=operator[0] == "!=",
    )


def _rows_with(table: Table, column: str, value: str) -> BoolArray:
    """Return which rows have the value, which may also be the code behind a cell's label."""
    if not value:
        return ~table.is_filled(column)
    text_of_row, distinct_texts = pd.factorize(table.cells[column])
    code_by_label = table.codes.get(column, {})
    key = value_key(value)
    text_matches = np.array(
        [key in (value_key(tidy(text)), code_by_label.get(text)) for text in distinct_texts]
    )
    if not text_matches.any():
        raise InputError(
            f"No row has {quoted([value])} in '{column}'."
            f" Its values are {quoted(filter(None, distinct_texts))}.",
            Remedy.see("where"),
        )
    return np.asarray(text_matches[text_of_row])
