"""Giving covariates their type, and setting aside those that cannot serve."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray
from ipcwvar.cohort.status import NO, YES
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Severity
from ipcwvar.inputs.encoding import (
    FEWEST_MISSING_FOR_AN_INDICATOR,
    Category,
    Encoder,
    category_keys,
    is_measurement,
)
from ipcwvar.inputs.identifiers import ID_NAME, identifies_rows, is_free_text
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.tables.cells import TEXT, tidy
from ipcwvar.tables.dates import holds_dates
from ipcwvar.tables.header import ROW_INDEX
from ipcwvar.tables.numbers import numeric_cells, read_bounds, read_numbers
from ipcwvar.tables.table import Table

_AMBIGUOUS_LETTERS = frozenset("ftjn")  # alone, they need not mean yes or no: F may be female

# The form of One patient shows "Yes (1)" and "No (0)".
_ONE = YES | {"1", "1.0", "yes (1)"}
_ZERO = NO | {"0", "0.0", "no (0)"}
_YES_OR_NO_IN_WORDS = (_ONE | _ZERO) - _AMBIGUOUS_LETTERS - {"0", "1", "0.0", "1.0"}

_UNNAMED = re.compile(r"\(column \d+\)")  # as `ipcwvar.tables.header` names it
_MOST_SHARE_OF_STRAY_CELLS = 0.05

# How the reasons begin that hold even for a column which the user has named as a covariate.
CANNOT_SERVE = ("dates", "empty", "constant", "a duplicate")


@dataclass
class Covariates:
    """A table's covariates, and what was noticed in reading them."""

    frame: pd.DataFrame  # floats for numbers, text for categories
    notes: RowNotes
    set_aside: dict[str, str] = field(default_factory=dict)  # the reason, by column
    findings: list[Finding] = field(default_factory=list)


def read_covariates(
    table: Table,
    names: Sequence[str],
    is_fitted: BoolArray,
    *,
    categorical: Collection[str],
    chosen: bool,
) -> Covariates:
    """Return those of the named columns that can serve as covariates, judged on the fitted rows.

    Columns that the user has ``chosen`` are not taken for IDs.
    """
    covariates = Covariates(pd.DataFrame(), RowNotes(len(table)))
    kept = {}
    first_with_fingerprint: dict[int, str] = {}
    for name in names:
        if not chosen and name not in categorical and looks_like_an_id(table, name):
            covariates.set_aside[name] = "an identifier"
            continue
        if not chosen and _holds_stray_cells(table, name):
            covariates.set_aside[name] = "stray cells without a heading"
            continue
        if holds_dates(table, name):
            covariates.set_aside[name] = "dates"
            continue
        if name not in categorical and _is_numeric(table, name):
            column = _as_numbers(table, name, name, covariates)
        else:
            column = _as_categories(table, name)
        original = first_with_fingerprint.setdefault(hash(_fingerprint(column[is_fitted])), name)
        if reason := _why_useless(column[is_fitted], is_declared_a_category=name in categorical):
            covariates.set_aside[name] = reason
        elif original != name:
            covariates.set_aside[name] = f"a duplicate of '{original}'"
        else:
            kept[name] = column
    covariates.frame = pd.DataFrame(kept)
    covariates.findings = _joined_by_kind(covariates.findings)
    return covariates


def read_new_covariates(table: Table, encoder: Encoder) -> Covariates:
    """Return the covariates of new patients, with the names and types that ``encoder`` knows."""
    covariates = Covariates(pd.DataFrame(), RowNotes(len(table)))
    columns = {}
    for covariate in encoder.covariates:
        name = str(covariate.name)
        name_in_table = table.find(name, "a covariate of the new patients", taken=encoder.names)
        if isinstance(covariate, Category):
            column = _as_categories(table, name_in_table)
            if covariate.levels and set(covariate.levels) <= {"yes", "no"}:
                column = _as_yes_or_no(column)
        elif (covariate.low, covariate.high) == (0, 1):
            column = _as_numbers(
                _with_zeros_and_ones(table, name_in_table), name_in_table, name, covariates
            )
        else:
            column = _as_numbers(table, name_in_table, name, covariates)
        columns[name] = column
    covariates.frame = pd.DataFrame(columns)
    covariates.findings = _joined_by_kind(covariates.findings)
    return covariates


def _joined_by_kind(findings: list[Finding]) -> list[Finding]:
    """Return the first finding of each kind, with the names of the other columns that have one."""
    joined = []
    for kind in dict.fromkeys(finding.kind for finding in findings):
        first, *others = [finding for finding in findings if finding.kind == kind]
        further = tuple(name for finding in others for name in finding.columns)
        likewise = f" Likewise in {quoted(further)}." if further else ""
        joined.append(
            replace(first, sentence=first.sentence + likewise, columns=first.columns + further)
        )
    return joined


def looks_like_an_id(table: Table, name: str) -> bool:
    """Return whether a column identifies its rows, going by its name and its values."""
    if name == ROW_INDEX:
        return True
    _, n_distinct = table.category_codes(name)
    present = table.categories(name).dropna()
    if not identifies_rows(name, present, n_distinct, leads_a_file=name == table.names[0]):
        return False
    return bool(ID_NAME.search(name)) or not holds_dates(table, name)


def _holds_stray_cells(table: Table, name: str) -> bool:
    """Return whether a column has no name and next to no values, as after a remark in a sheet."""
    if not _UNNAMED.fullmatch(name):
        return False
    return bool(table.is_filled(name).sum() <= max(_MOST_SHARE_OF_STRAY_CELLS * len(table), 1))


def _is_numeric(table: Table, name: str) -> bool:
    if numeric_cells(table, name).all():
        return True
    values = table.values(name).dropna()
    if not len(values):
        return False
    is_number = numeric_cells(table, name)[table.is_filled(name)]
    if not is_number.all():
        return is_measurement(values, pd.Series(is_number, values.index))
    if values.nunique() > 1:
        return True
    return bool(table.categories(name).nunique() == 1)  # "1" beside "none" is two categories


def _as_categories(table: Table, name: str) -> pd.Series:
    """Return a column as tidy text, with all spellings of yes and of no made alike."""
    codes, distinct = pd.factorize(table.categories(name))
    spellings = [tidy(text) for text in distinct]
    lowered = {text.lower() for text in spellings}
    if lowered <= YES | NO and lowered - _AMBIGUOUS_LETTERS:
        spellings = ["yes" if text.lower() in YES else "no" for text in spellings]
    # A missing value has the code −1, and so takes the last entry.
    return pd.Series(np.array([*spellings, None], dtype=object)[codes], dtype=TEXT)


def _as_yes_or_no(column: pd.Series) -> pd.Series:
    lowered = column.str.lower()
    return column.mask(lowered.isin(_ONE), "yes").mask(lowered.isin(_ZERO), "no")


def _with_zeros_and_ones(table: Table, name: str) -> Table:
    """Return the table with 1 for each yes in a column, and 0 for each no."""
    lowered = table.cells[name].str.lower()
    if not lowered.isin(_YES_OR_NO_IN_WORDS).any():
        return table
    cells = table.cells[name].mask(lowered.isin(_ONE), "1").mask(lowered.isin(_ZERO), "0")
    return replace(table, cells=table.cells.assign(**{name: cells}))


def _as_numbers(table: Table, name: str, label: str, covariates: Covariates) -> pd.Series:
    """Return a column as floats. Bounds and words are noted in ``covariates``, under ``label``."""
    numbers, is_unreadable = read_numbers(table, name)
    if not is_unreadable.any():
        return pd.Series(numbers)

    bounds = read_bounds(table, name)  # such as <0.5 or 85+
    is_bound = ~np.isnan(bounds)
    if is_bound.any():
        numbers = np.where(is_bound, bounds, numbers)
        sentence = (
            f"'{label}' has a bound in place of a number in {counted(int(is_bound.sum()), 'row')},"
            f" first {table.quote_first_cell(name, is_bound)}, which is read as"
            f" {bounds[is_bound][0]:g}."
        )
        covariates.notes.add(is_bound, f"'{label}' is a bound, read as that number")
        covariates.findings.append(
            Finding("bounds", sentence, severity=Severity.NOTE, columns=(label,))
        )

    is_word = is_unreadable & ~is_bound
    if is_word.any():
        sentence = (
            f"'{label}' is not a number in {counted(int(is_word.sum()), 'row')}, first "
            f"{table.quote_first_cell(name, is_word)}. Those values count as missing."
        )
        covariates.notes.add(is_word, f"'{label}' is not a number")
        covariates.findings.append(Finding("stray words", sentence, columns=(label,)))
    return pd.Series(numbers)


def _why_useless(column: pd.Series, *, is_declared_a_category: bool) -> str | None:
    is_text = column.dtype == TEXT
    n_distinct = (category_keys(column) if is_text else column).nunique()
    if not n_distinct:
        return "empty"
    if n_distinct == 1 and column.isna().sum() < FEWEST_MISSING_FOR_AN_INDICATOR:
        return "constant"
    if is_text and not is_declared_a_category and is_free_text(column.dropna(), n_distinct):
        return "free text, or an identifier"
    return None


def _fingerprint(column: pd.Series) -> bytes:
    """Return bytes that are equal for equal numbers, and for categories that group rows alike."""
    if column.dtype == TEXT:
        codes, _ = pd.factorize(category_keys(column))
        return b"text" + bytes(codes.data)
    return bytes(column.to_numpy().data)
