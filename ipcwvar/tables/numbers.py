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

_SPACERS = " '’\u00a0\u202f\u2009"
_OTHER_MARK = {".": ",", ",": "."}
_BOUND = r"^([<>]=?|[≤≥]|over|under|above|below)\s*|\s*(\+|(or|and) (more|older|over|above|less))$"


def _pattern(mark: str) -> str:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_SPACERS}][0-9]{{3}})+|[0-9]+)"
    return rf"[-+−]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?"


def _fits(values: pd.Series, mark: str) -> BoolArray:
    is_short = pc.fill_null(pc.less_equal(pc.utf8_length(as_arrow(values)), 40), False)
    return matching(values, f"^{_pattern(mark)}$") & np.asarray(is_short)


class _Spelling(NamedTuple):
    bare: pd.Series  # the values without their unit
    unit: str
    point: BoolArray  # which of them are numbers with that decimal mark
    comma: BoolArray


def _spelling(table: Table, name: str) -> _Spelling:
    def work_out() -> _Spelling:
        bare, unit = _without_unit(table.values(name), table.is_filled(name))
        if (matching(bare, "^[0-9]{1,40}$") == table.is_filled(name)).all():
            return _Spelling(bare, unit, table.is_filled(name), table.is_filled(name))
        return _Spelling(bare, unit, _fits(bare, "."), _fits(bare, ","))

    return table.once("spelling", name, work_out)


def _without_unit(values: pd.Series, filled: BoolArray) -> tuple[pd.Series, str]:
    """Drop a unit, such as % or kg, that every value has."""
    unit = (
        re.search(r"(?<=[0-9+])\s?([%a-zA-Zµ€/]+)$", values.iloc[filled.argmax()])
        if filled.any()
        else None
    )
    if not unit:
        return values, ""
    ending = rf"\s?{unit[1].removesuffix('s')}s?( (or|and) \w+)?$"
    if (matching(values, ending) != filled).any():
        return values, ""
    return from_arrow(pc.replace_substring_regex(as_arrow(values), ending, r"\1"), values), unit[1]


def numeric_cells(table: Table, name: str) -> BoolArray:
    spelling = _spelling(table, name)
    return spelling.point | spelling.comma


def holds_numbers(table: Table, name: str) -> bool:
    """Whether most of its values are numbers."""
    return bool(numeric_cells(table, name).sum() > table.is_filled(name).sum() / 2)


def unit_of(table: Table, name: str) -> str:
    return table.units.get(name) or _spelling(table, name).unit


def read_numbers(table: Table, name: str) -> tuple[FloatArray, BoolArray]:
    """The numbers, NaN where missing or unreadable, and which cells are unreadable."""

    def read() -> tuple[FloatArray, BoolArray]:
        spelling, mark = _spelling(table, name), _decimal_mark(table, name)
        readable = spelling.point if mark == "." else spelling.comma
        return _parsed(spelling.bare, readable, mark), table.is_filled(name) & ~readable

    return table.once("numbers", name, read)


def numbers_if_clear(table: Table, name: str) -> FloatArray | None:
    """For a look at a column that may never be used, and so must not stop the reading."""
    try:
        return read_numbers(table, name)[0] if holds_numbers(table, name) else None
    except InputError:
        return None


def read_bounds(table: Table, name: str) -> FloatArray:
    """The number in each value such as 85+ or <0.1, and NaN for every other."""
    bare, mark = _spelling(table, name).bare, _decimal_mark(table, name)
    stripped = from_arrow(pc.replace_substring_regex(as_arrow(bare), _BOUND, ""), bare)
    return _parsed(stripped, matching(bare, _BOUND) & _fits(stripped, mark), mark)


def _parsed(values: pd.Series, readable: BoolArray, mark: str) -> FloatArray:
    plain = pc.if_else(readable, as_arrow(values), None)
    plain = pc.replace_substring_regex(plain, f"[{_OTHER_MARK[mark]}{_SPACERS}+]", "")
    plain = pc.replace_substring(pc.replace_substring(plain, ",", "."), "−", "-")
    return np.asarray(plain.cast(pa.float64()).fill_null(np.nan))


def _decimal_mark(table: Table, name: str) -> str:
    """A column settles its own if it can; 1,234 alone needs the rest of the file."""
    values, _, point, comma = _spelling(table, name)
    if (point & ~comma).any() and (comma & ~point).any():
        raise InputError(
            f"'{name}' mixes decimal points ({table.first_of(name, point & ~comma)}) and "
            f"decimal commas ({table.first_of(name, comma & ~point)}). Make them agree."
        )
    if (point != comma).any():
        return "." if (point & ~comma).any() else ","
    doubtful = point & matching(values, "[.,]")
    if not doubtful.any():
        return "."
    if table.options.decimal:
        return look_up("decimal mark", table.options.decimal, DECIMAL_MARKS)
    if len(marks := table.once("marks", "", lambda: _marks_in(table))) == 1:
        return next(iter(marks))
    if table.points_are_decimal and not (doubtful & matching(values, ",")).any():
        return "."
    raise InputError(
        f"In '{name}', {table.first_of(name, doubtful)} may have a decimal mark or a thousands"
        " separator. Say which the file's decimal mark is.",
        Remedy.setting("It is a point", decimal="point"),
        Remedy.setting("It is a comma", decimal="comma"),
    )


def _marks_in(table: Table) -> set[str]:
    marks = set()
    for name in table.names:
        spelling, filled = _spelling(table, name), table.is_filled(name)
        point, comma = spelling.point[filled].all(), spelling.comma[filled].all()
        if point != comma:
            marks.add("." if point else ",")
    return marks
