"""Choosing rows by conditions such as COLUMN=VALUE."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables.cells import tidy, value_key
from ipcwvar.tables.table import Table


def select_rows(table: Table, conditions: Sequence[str]) -> Table:
    """All columns' conditions must hold, and for one column any of its values will do.

    COLUMN!=VALUE leaves rows out, and an empty value stands for a missing one.
    """
    wanted: dict[str, BoolArray] = {}
    kept = np.ones(len(table), bool)
    for condition in conditions:
        name, value, is_negated = _parsed(table, condition)
        rows = _rows_with(table, name, value)
        if is_negated:
            kept &= ~rows
        else:
            wanted[name] = wanted.get(name, rows) | rows
    for rows in wanted.values():
        kept &= rows
    if not kept.any():
        raise InputError(
            f"No row meets all of {quoted(conditions)}. Choose others.", Remedy.see("where")
        )
    return table.take(np.flatnonzero(kept))


def _parsed(table: Table, condition: str) -> tuple[str, str, bool]:
    splits = [
        (condition[: own.start()], condition[own.end() :], own[0] == "!=")
        for own in re.finditer("!?=", condition)
    ]
    if not splits:
        raise InputError(
            f"{quoted([condition])} is no condition. Write it as COLUMN=VALUE.", Remedy.see("where")
        )
    name, value, is_negated = next((own for own in splits if table.match(own[0])), splits[0])
    return table.find(name, "a condition on the rows"), tidy(value), is_negated


def _rows_with(table: Table, name: str, value: str) -> BoolArray:
    if not value:
        return ~table.is_filled(name)
    positions, distinct = pd.factorize(table.cells[name])
    codes = table.codes.get(name, {})
    matches = np.array(
        [value_key(value) in (value_key(tidy(own)), codes.get(own)) for own in distinct]
    )
    if not matches.any():
        raise InputError(
            f"No row has {quoted([value])} in '{name}'."
            f" Its values are {quoted(filter(None, distinct))}.",
            Remedy.see("where"),
        )
    return np.asarray(matches[positions])
