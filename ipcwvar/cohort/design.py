"""A table's sampling weights, counts and clusters."""

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.errors import InputError, counted
from ipcwvar.findings import Remedy
from ipcwvar.inputs.sample import Design
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.sampling import require_weights
from ipcwvar.tables.limits import MAX_ROWS
from ipcwvar.tables.numbers import read_numbers
from ipcwvar.tables.table import Table


def read_design(table: Table, columns: Columns, is_usable: BoolArray) -> Design:
    """Return the design. Raises unless it is whole in each row that has a usable outcome."""
    return Design(
        weight=_read_sizes(table, columns.weight, "weight", is_usable) if columns.weight else None,
        count=_read_counts(table, columns.count, is_usable) if columns.count else None,
        cluster=_read_clusters(table, columns.cluster, is_usable) if columns.cluster else None,
    )


def describe_design(columns: Columns, outcome: Outcome) -> str:
    """Return in words what the design's columns do, or "" if there are none."""
    clauses = []
    if columns.count:
        clauses.append(f"each row stands for '{columns.count}' patients")
    if outcome.weight is not None:
        spread = outcome.weight.max() / outcome.weight.min()
        clauses.append(
            f"weighted by '{columns.weight}', whose largest is {spread:,.1f} times its smallest"
        )
    elif columns.weight:
        clauses.append(f"all have the same weight in '{columns.weight}'")
    if columns.cluster:
        clauses.append(f"{counted(outcome.n_clusters, 'cluster')} by '{columns.cluster}'")
    return "; ".join(clauses)


def _read_sizes(table: Table, name: str, role: str, is_usable: BoolArray) -> FloatArray:
    """Return a column of weights or counts. A row without a usable outcome may lack one."""
    sizes, _ = read_numbers(table, name)
    usable_rows = np.flatnonzero(is_usable)

    def first_of(is_faulty: BoolArray) -> str:
        is_first = np.arange(len(table)) == usable_rows[is_faulty.argmax()]
        return table.quote_first_cell(name, is_first)

    try:
        require_weights(sizes[is_usable], f"The {role} '{name}'", first_of)
    except InputError as error:
        raise InputError(str(error), *_without_blanks(table, name, is_usable)) from None
    return np.where(is_usable, sizes, 1)


def _read_counts(table: Table, name: str, is_usable: BoolArray) -> IntArray:
    counts = _read_sizes(table, name, "count", is_usable)
    as_weight = Remedy.setting(f"Take '{name}' as a sampling weight", weight=name, count=None)
    is_fraction = counts != counts.round()
    if is_fraction.any():
        raise InputError(
            f"The count '{name}' is not a whole number in {counted(int(is_fraction.sum()), 'row')},"
            f" first {table.quote_first_cell(name, is_fraction)}. Correct it, or take it as a"
            " sampling weight.",
            as_weight,
        )
    if counts.sum() > MAX_ROWS:
        raise InputError(
            f"The counts in '{name}' add up to {counts.sum():,.0f} patients, and the limit is"
            f" {MAX_ROWS:,}. As sampling weights they have no limit, but give intervals that are"
            " too wide.",
            as_weight,
        )
    return counts.astype(np.int64)


def _read_clusters(table: Table, name: str, is_usable: BoolArray) -> IntArray:
    cluster, _ = table.category_codes(name)
    is_missing = (cluster < 0) & is_usable
    if is_missing.any():
        raise InputError(
            f"The cluster '{name}' is missing in {counted(int(is_missing.sum()), 'row')}, first on"
            f" line {table.lines[is_missing.argmax()]:,}. Give each patient a cluster, if only"
            " their own.",
            *_without_blanks(table, name, is_usable),
        )
    return cluster


def _without_blanks(table: Table, name: str, is_usable: BoolArray) -> list[Remedy]:
    if not (table.cells[name][is_usable] == "").any():
        return []
    return [Remedy.setting("Leave out the rows where it is blank", where=(f"{name}!=",))]
