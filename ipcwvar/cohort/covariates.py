"""Giving covariates their type, and setting aside those that cannot serve."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.cohort.status import NO, YES
from ipcwvar.cohort.vocabulary import ID_NAME
from ipcwvar.errors import counted
from ipcwvar.findings import Finding, Severity
from ipcwvar.inputs.encoding import (
    FEWEST_MISSING_FOR_AN_INDICATOR,
    MOST_DUMMIES,
    Encoder,
    category_keys,
    is_measurement,
)
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.tables.cells import TEXT, matching, tidy
from ipcwvar.tables.dates import holds_dates
from ipcwvar.tables.header import ROW_INDEX
from ipcwvar.tables.numbers import numeric_cells, read_bounds, read_numbers
from ipcwvar.tables.table import Table

_INDEX_NAME = re.compile(r"unnamed: \d+|\.\.\.1|row\.?names?", re.IGNORECASE)


@dataclass
class Covariates:
    frame: pd.DataFrame  # floats for numbers, text for categories
    notes: RowNotes
    set_aside: dict[str, str] = field(default_factory=dict)  # name to reason
    findings: list[Finding] = field(default_factory=list)


def looks_like_an_id(table: Table, name: str) -> bool:
    if name == ROW_INDEX or _INDEX_NAME.fullmatch(name):
        return True
    codes, distinct = table.groups(name)
    filled = np.count_nonzero(codes >= 0)
    if ID_NAME.search(name):
        return bool(distinct > min(filled / 2, MOST_DUMMIES))
    if distinct < max(0.95 * filled, 10):
        return False
    values = table.categories(name).dropna()
    if not matching(values, "^[0-9]{1,15}$").all():
        return False
    counts_rows = (np.diff(values.astype("int64")) == 1).all()
    return bool(counts_rows or values.str.match("0[0-9]").any())


def _is_numeric(table: Table, name: str) -> bool:
    if numeric_cells(table, name).all():
        return True
    values = table.values(name).dropna()
    numeric = numeric_cells(table, name)[table.is_filled(name)]
    if not len(values) or (numeric.all() and values.nunique() > 1):
        return bool(len(values))
    if numeric.all():  # "1" beside "none" is two categories
        return bool(table.categories(name).nunique() == 1)
    return is_measurement(values, pd.Series(numeric, values.index))


def _categories(table: Table, name: str) -> pd.Series:
    codes, distinct = pd.factorize(table.categories(name))
    spellings = [tidy(text) for text in distinct]
    if {text.lower() for text in spellings} <= YES | NO and {t.lower() for t in spellings} - set(
        "ftjn"
    ):
        spellings = ["yes" if text.lower() in YES else "no" for text in spellings]
    return pd.Series(np.array([*spellings, None], dtype=object)[codes], dtype=TEXT)


def _typed(table: Table, name: str, label: str, numeric: bool, into: Covariates) -> pd.Series:
    if not numeric:
        return _categories(table, name)
    numbers, unreadable = read_numbers(table, name)
    if unreadable.any() and (is_bound := ~np.isnan(bounds := read_bounds(table, name))).any():
        numbers, unreadable = np.where(is_bound, bounds, numbers), unreadable & ~is_bound
        sentence = (
            f"'{label}' has a bound in place of a number in {counted(int(is_bound.sum()), 'row')},"
            f" first {table.first_of(name, is_bound)}, which is read as {bounds[is_bound][0]:g}."
        )
        into.notes.add(is_bound, f"'{label}' is a bound, read as that number")
        into.findings.append(Finding("bounds", sentence, severity=Severity.NOTE, columns=(label,)))
    if unreadable.any():
        into.notes.add(unreadable, f"'{label}' is not a number")
        into.findings.append(
            Finding(
                "stray words",
                f"'{label}' is not a number in {counted(int(unreadable.sum()), 'row')}, first "
                f"{table.first_of(name, unreadable)}. Those values count as missing.",
                columns=(label,),
            )
        )
    return pd.Series(numbers)


def _why_useless(column: pd.Series) -> str | None:
    is_text = column.dtype == TEXT
    distinct = (category_keys(column) if is_text else column).nunique()
    if not distinct:
        return "empty"
    if distinct == 1 and column.isna().sum() < FEWEST_MISSING_FOR_AN_INDICATOR:
        return "constant"
    present = column.dropna()
    if is_text and (distinct > max(len(present) / 2, 10) or _is_prose(present, distinct)):
        return "free text, or an identifier"
    return None


def _is_prose(texts: pd.Series, distinct: int) -> bool:
    return bool(distinct > MOST_DUMMIES and texts.str.count(" ").mean() >= 3)


def _fingerprint(column: pd.Series) -> bytes:
    """Equal for equal numbers, and for categories that group the patients alike."""
    if column.dtype == TEXT:
        return b"text" + bytes(pd.factorize(category_keys(column))[0].data)
    return bytes(column.to_numpy().data)


def read_covariates(
    table: Table,
    names: Sequence[str],
    usable: BoolArray,
    *,
    categorical: Collection[str],
    chosen: bool,
) -> Covariates:
    """Judged on the ``usable`` rows. Columns that the user has ``chosen`` are not taken for IDs."""
    result = Covariates(pd.DataFrame(), RowNotes(len(table)))
    columns, seen = {}, dict[int, str]()
    for name in names:
        if not chosen and name not in categorical and looks_like_an_id(table, name):
            result.set_aside[name] = "an identifier"
        elif holds_dates(table, name):
            result.set_aside[name] = "dates"
        else:
            numeric = name not in categorical and _is_numeric(table, name)
            column = _typed(table, name, name, numeric, result)
            twin = seen.setdefault(hash(_fingerprint(column[usable])), name)
            if reason := _why_useless(column[usable]) or (
                twin != name and f"a duplicate of '{twin}'"
            ):
                result.set_aside[name] = reason
            else:
                columns[name] = column
    result.frame = pd.DataFrame(columns)
    return result


def read_like(table: Table, encoder: Encoder) -> Covariates:
    """The covariates of new patients, with the names and types that ``encoder`` knows."""
    result = Covariates(pd.DataFrame(), RowNotes(len(table)))
    columns = {}
    for covariate in encoder.covariates:
        name, levels = str(covariate.name), getattr(covariate, "levels", None)
        own_name = table.find(name, "a covariate of the new patients", taken=encoder.names)
        columns[name] = _typed(table, own_name, name, levels is None, result)
        if levels and set(levels) <= {"yes", "no"}:
            lowered = columns[name].str.lower()
            columns[name] = (
                columns[name]
                .mask(lowered.isin(YES | {"1"}), "yes")
                .mask(lowered.isin(NO | {"0"}), "no")
            )
    result.frame = pd.DataFrame(columns)
    return result
