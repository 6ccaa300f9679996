"""Numbers with decimal points or commas, and with thousands separators."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError, look_up
from ipcwvar.findings import Remedy
from ipcwvar.tables.cells import as_arrow, from_arrow, matching
from ipcwvar.tables.options import DECIMAL_MARKS
from ipcwvar.tables.table import Table

_SPACERS = " '’\u00a0\u202f\u2009"  # between groups of thousands
_OTHER_MARK = {".": ",", ",": "."}
# What turns a number into a bound, as in <0.1 or 85+.
_BOUND = r"^([<>]=?|[≤≥]|over|under|above|below)\s*|\s*(\+|(or|and) (more|older|over|above|less))$"
_LOWER_BOUND = r"^(>|≥|over|above)|(\+|(or|and) (more|older|over|above))$"
_TRAILING_UNIT = re.compile(r"(?<=[0-9+])\s?([%a-zA-Zµ€/]+)$")
_LONGEST_NUMBER = 40  # characters
_PLAIN_DIGITS = f"^[0-9]{{1,{_LONGEST_NUMBER}}}$"


class _Spelling(NamedTuple):
    """How a column writes its numbers."""

    without_unit: pd.Series
    unit: str
    fits_point: BoolArray  # which cells are numbers if the decimal mark is a point
    fits_comma: BoolArray


def numeric_cells(table: Table, name: str) -> BoolArray:
    """Return which cells of a column are numbers, with either decimal mark."""
    spelling = _spelling(table, name)
    return spelling.fits_point | spelling.fits_comma


def holds_numbers(table: Table, name: str) -> bool:
    """Return whether most of a column's filled cells are numbers."""
    return bool(numeric_cells(table, name).sum() > table.is_filled(name).sum() / 2)


def unit_of(table: Table, name: str) -> str:
    """Return the unit that the file states for a column, or that all its values end in, or ""."""
    return table.units.get(name) or _spelling(table, name).unit


def read_numbers(table: Table, name: str) -> tuple[FloatArray, BoolArray]:
    """Return a column's numbers, NaN where missing or unreadable, and which are unreadable."""

    def read() -> tuple[FloatArray, BoolArray]:
        spelling = _spelling(table, name)
        decimal_mark = _decimal_mark(table, name)
        readable = spelling.fits_point if decimal_mark == "." else spelling.fits_comma
        numbers = _parse(spelling.without_unit, readable, decimal_mark)
        unreadable = table.is_filled(name) & ~readable
        return numbers, unreadable

    return table.cached("numbers", name, read)


def numbers_if_clear(table: Table, name: str) -> FloatArray | None:
    """Return a column's numbers, or None if it is not numeric or its decimal mark is in doubt.

    This is for a column that may never be used, and so must not stop the reading.
    """
    try:
        if not holds_numbers(table, name):
            return None
        numbers, _ = read_numbers(table, name)
    except InputError:
        return None
    return numbers


def read_bounds(table: Table, name: str) -> FloatArray:
    """Return the number in each cell such as 85+ or <0.1, and NaN for every other cell."""
    values = _spelling(table, name).without_unit
    decimal_mark = _decimal_mark(table, name)
    stripped = from_arrow(pc.replace_substring_regex(as_arrow(values), _BOUND, ""), like=values)
    is_bound = matching(values, _BOUND) & _is_number(stripped, decimal_mark)
    return _parse(stripped, is_bound, decimal_mark)


def are_lower_bounds(table: Table, name: str) -> BoolArray:
    """Return which cells are spelled like 85+ or >60, and not like <0.1."""
    return matching(_spelling(table, name).without_unit, _LOWER_BOUND)


def _spelling(table: Table, name: str) -> _Spelling:
    def find_spelling() -> _Spelling:
        is_filled = table.is_filled(name)
        values, unit = _split_off_unit(table.values(name), is_filled)
        if (matching(values, _PLAIN_DIGITS) == is_filled).all():
            return _Spelling(values, unit, is_filled, is_filled)
        return _Spelling(values, unit, _is_number(values, "."), _is_number(values, ","))

    return table.cached("spelling", name, find_spelling)


def _split_off_unit(values: pd.Series, is_filled: BoolArray) -> tuple[pd.Series, str]:
    """Return the values without a unit, such as % or kg, that all of them have; and that unit."""
    if not is_filled.any():
        return values, ""
    first_value = values.iloc[is_filled.argmax()]
    unit_match = _TRAILING_UNIT.search(first_value)
    if not unit_match:
        return values, ""
    unit = unit_match[1]
    # Singular or plural, and perhaps before a bound, which stays: "85 years or older".
    ending = rf"\s?{unit.removesuffix('s')}s?( (or|and) \w+)?$"
    if (matching(values, ending) != is_filled).any():
        return values, ""
    without_unit = pc.replace_substring_regex(as_arrow(values), ending, r"\1")
    return from_arrow(without_unit, like=values), unit


def _is_number(values: pd.Series, decimal_mark: str) -> BoolArray:
    """Return which values are numbers if this is the decimal mark."""
    separator = f"[{_thousands_separators(decimal_mark)}]"
    whole_part = "(?:[1-9][0-9]{0,2}(?:" + separator + "[0-9]{3})+|[0-9]+)"
    mantissa = f"(?:{whole_part}(?:[{decimal_mark}][0-9]*)?|[{decimal_mark}][0-9]+)"
    exponent = "(?:[eE][-+]?[0-9]{1,2})?"
    lengths = pc.utf8_length(as_arrow(values))
    is_short = pc.fill_null(pc.less_equal(lengths, _LONGEST_NUMBER), False)
    return matching(values, f"^[-+−]?{mantissa}{exponent}$") & np.asarray(is_short)


def _thousands_separators(decimal_mark: str) -> str:
    return _OTHER_MARK[decimal_mark] + _SPACERS


def _parse(values: pd.Series, readable: BoolArray, decimal_mark: str) -> FloatArray:
    texts = pc.if_else(readable, as_arrow(values), None)
    texts = pc.replace_substring_regex(texts, f"[{_thousands_separators(decimal_mark)}+]", "")
    texts = pc.replace_substring(texts, ",", ".")
    texts = pc.replace_substring(texts, "−", "-")
    return np.asarray(texts.cast(pa.float64()).fill_null(np.nan))


def _decimal_mark(table: Table, name: str) -> str:
    """Return a column's decimal mark. If it has only the likes of 1,234, the file must tell."""
    spelling = _spelling(table, name)
    needs_point = spelling.fits_point & ~spelling.fits_comma
    needs_comma = spelling.fits_comma & ~spelling.fits_point
    if needs_point.any() and needs_comma.any():
        raise InputError(
            f"'{name}' mixes decimal points ({table.quote_first_cell(name, needs_point)}) and "
            f"decimal commas ({table.quote_first_cell(name, needs_comma)}). Make them agree."
        )
    if needs_point.any():
        return "."
    if needs_comma.any():
        return ","

    ambiguous = spelling.fits_point & matching(spelling.without_unit, "[.,]")
    if not ambiguous.any():
        return "."
    if table.options.decimal:
        return look_up("decimal mark", table.options.decimal, DECIMAL_MARKS)
    marks_in_file = table.cached("marks", "", lambda: _certain_marks(table))
    has_commas = (ambiguous & matching(spelling.without_unit, ",")).any()
    mark_in_file = next(iter(marks_in_file)) if len(marks_in_file) == 1 else None
    if not mark_in_file and table.points_are_decimal and not has_commas:
        mark_in_file = "."
    if _continues_whole_numbers(spelling, ambiguous):
        decimal_mark = "." if has_commas else ","
        if mark_in_file in (None, decimal_mark):
            return decimal_mark
    elif mark_in_file:
        return mark_in_file
    raise InputError(
        f"In '{name}', {table.quote_first_cell(name, ambiguous)} may have a decimal mark or a"
        " thousands separator. Say which the file's decimal mark is.",
        Remedy.setting("It is a point", decimal="point"),
        Remedy.setting("It is a comma", decimal="comma"),
    )


def _continues_whole_numbers(spelling: _Spelling, ambiguous: BoolArray) -> bool:
    """Return whether the likes of 1.612 stand among whole numbers that they would follow on from.

    Those are then below 1,000, and mostly larger than any of the others read as a decimal.
    """
    whole = _parse(spelling.without_unit, spelling.fits_point & ~ambiguous, ".")
    whole = whole[~np.isnan(whole)]
    marked = from_arrow(pc.replace_substring(as_arrow(spelling.without_unit), ",", "."))
    largest_decimal = np.nanmax(_parse(marked, ambiguous, "."))
    return bool(len(whole) and whole.max() < 1000 and np.median(whole) > largest_decimal)


def _certain_marks(table: Table) -> set[str]:
    """Return the decimal marks of those columns that can be read with one mark only."""
    marks = set()
    for name in table.names:
        spelling = _spelling(table, name)
        is_filled = table.is_filled(name)
        all_fit_point = spelling.fits_point[is_filled].all()
        all_fit_comma = spelling.fits_comma[is_filled].all()
        if all_fit_point != all_fit_comma:
            marks.add("." if all_fit_point else ",")
    return marks
