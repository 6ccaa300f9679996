"""Numbers with decimal points or commas, and with thousands separators."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError, look_up
from ipcwvar.findings import Remedy
from ipcwvar.lazy import lazy
from ipcwvar.tables.options import DECIMAL_MARKS
from ipcwvar.tables.table import Table

_SPACERS = " '’\u00a0\u202f\u2009"
_OTHER_MARK = {".": ",", ",": "."}
_EVIDENCE_ROWS = 5000


def _pattern(mark: str) -> str:
    whole = rf"(?:[1-9][0-9]{{0,2}}(?:[{_OTHER_MARK[mark]}{_SPACERS}][0-9]{{3}})+|[0-9]+)"
    return rf"[-+−]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]{{1,2}})?"


def _fits(values: pd.Series, mark: str) -> BoolArray:
    fits = values.str.fullmatch(_pattern(mark)) & (values.str.len() <= 40)
    return np.asarray(fits.to_numpy(bool, na_value=False))


def looks_numeric(values: pd.Series) -> BoolArray:
    values = _without_unit(values)
    return _fits(values, ".") | _fits(values, ",")


def _without_unit(values: pd.Series) -> pd.Series:
    """Drop a unit, such as % or kg, that every value has."""
    present = values.dropna()
    unit = re.search(r"(?<=[0-9])\s?[%a-zA-Zµ€/]+$", present.iloc[0]) if len(present) else None
    if unit and present.str.endswith(unit[0]).all():
        return values.str.slice(stop=-len(unit[0]))
    return values


@dataclass(frozen=True)
class NumberReader:
    """A column settles its own decimal mark if it can; 1,234 alone needs the rest of the file."""

    table: Table

    def read(self, name: str) -> tuple[FloatArray, BoolArray]:
        """The numbers, NaN where missing or unreadable, and which cells are unreadable."""
        values = _without_unit(self.table.values(name))
        mark = self._mark_of(name, values)
        readable = _fits(values, mark)
        plain = values.where(readable).str.replace(
            f"[{_OTHER_MARK[mark]}{_SPACERS}+]", "", regex=True
        )
        plain = plain.str.replace(",", ".", regex=False).str.replace("−", "-", regex=False)
        numbers = plain.astype("float64[pyarrow]").to_numpy(np.float64, na_value=np.nan)
        return numbers, values.notna().to_numpy() & ~readable

    def _mark_of(self, name: str, values: pd.Series) -> str:
        point, comma = _fits(values, "."), _fits(values, ",")
        if (point & ~comma).any() and (comma & ~point).any():
            raise InputError(
                f"'{name}' mixes decimal points ({self.table.first_of(name, point & ~comma)}) and "
                f"decimal commas ({self.table.first_of(name, comma & ~point)}). Make them agree."
            )
        if (point != comma).any():
            return "." if (point & ~comma).any() else ","
        doubtful = point & values.str.contains("[.,]").to_numpy(bool, na_value=False)
        if not doubtful.any():
            return "."
        if self.table.options.decimal:
            return look_up("decimal mark", self.table.options.decimal, DECIMAL_MARKS)
        if len(self._marks_elsewhere) == 1:
            return next(iter(self._marks_elsewhere))
        if self.table.delimiter == "," and not values[doubtful].str.contains(",").any():
            return "."
        raise InputError(
            f"In '{name}', {self.table.first_of(name, doubtful)} may have a decimal mark or a "
            "thousands separator. Say which the file's decimal mark is.",
            Remedy.setting("It is a point", decimal="point"),
            Remedy.setting("It is a comma", decimal="comma"),
        )

    @lazy
    def _marks_elsewhere(self) -> set[str]:
        marks = set()
        for name in self.table.names:
            values = self.table.values(name).dropna()[:_EVIDENCE_ROWS]
            point, comma = _fits(values, ".").all(), _fits(values, ",").all()
            if point != comma:
                marks.add("." if point else ",")
        return marks
