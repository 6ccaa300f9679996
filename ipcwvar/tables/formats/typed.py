"""Columns that come with a type, as statistics programs store them, turned into cells of text."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcwvar.arrays import FloatArray
from ipcwvar.tables.cells import TEXT, ArrowArray, means_unknown, text_column, tidy

SECONDS_A_DAY = 86_400
_MOST_DAYS = 3_000_000  # from an epoch: beyond them, a year would have five digits
_LARGEST_WHOLE_NUMBER = 1e18  # that 64 bits hold


@dataclass
class TypedColumns:
    """A file's columns as text, with the value labels and units that came with them."""

    reading: str  # how the file was read, in words
    names: list[str] = field(default_factory=list)
    cells: list[pd.Series] = field(default_factory=list)
    codes: dict[int, dict[str, str]] = field(default_factory=dict)  # by position: label to code
    units: dict[int, str] = field(default_factory=dict)  # by position: a unit, or a description
    orders: dict[int, list[str]] = field(default_factory=dict)  # by position: ordered levels
    skipped: list[str] = field(default_factory=list)  # columns of lists or matrices
    assumption: str = ""  # a sentence on what the file does not say, and what was taken for it

    def add(
        self, name: object, values: Any, labels: Mapping[Any, str] | None = None, unit: str = ""
    ) -> None:
        """Append a column as text, or note it as skipped if it has no single value a row.

        ``labels`` are by value. They replace the values only if every value has a distinct one.
        """
        try:
            array = _as_array(values)
            if pa.types.is_duration(array.type):
                array = pa.array(array.to_pandas() / pd.Timedelta(days=1))
                unit = "days"
            cells = _as_text(array)
        except (pa.ArrowException, TypeError):
            self.skipped.append(str(name))
            return
        position = len(self.names)
        if labels:
            cells = self._apply_labels(position, cells, labels)
        if order := _declared_order(array):
            self.orders[position] = order
        if unit:
            self.units[position] = unit
        self.names.append(str(name))
        self.cells.append(cells)

    def order_last_by_codes(self) -> None:
        """Declare that the labels of the last column are in the order of their numeric codes."""
        position = len(self.names) - 1
        code_by_label = self.codes.get(position, {})
        with suppress(ValueError):  # codes that are text have no order
            self.orders[position] = sorted(
                code_by_label, key=lambda label: float(code_by_label[label])
            )

    def _apply_labels(
        self, position: int, cells: pd.Series, labels: Mapping[Any, str]
    ) -> pd.Series:
        """Return the cells with labels for codes, and blank where a label means "unknown"."""
        codes = _as_text(pa.array(list(labels)))
        label_by_code = dict(zip(codes, map(tidy, labels.values()), strict=True))
        unknown_codes = [code for code, label in label_by_code.items() if means_unknown(label)]
        cells = cells.mask(cells.isin(unknown_codes), "")
        used_codes = set(cells.unique()) - {""}
        if not used_codes.issubset(label_by_code):
            return cells
        code_by_label = {label_by_code[code]: code for code in used_codes}
        if len(code_by_label) < len(used_codes):  # two codes share a label
            return cells
        self.codes[position] = code_by_label
        return cells.map(label_by_code | {"": ""}).astype(TEXT)


def dates_after(epoch: str, days: FloatArray) -> pa.Array:
    """Return the dates so many days after the epoch, with a null for a gap or an endless number."""
    is_date = np.abs(days) < _MOST_DAYS
    whole_days = np.floor(np.where(is_date, days, 0)).astype("timedelta64[D]")
    return pa.array(np.datetime64(epoch) + whole_days, mask=~is_date)


def moments_after(epoch: str, seconds: FloatArray) -> pa.Array:
    """Return the times so many seconds after the epoch, with nulls as in `dates_after`."""
    is_time = np.abs(seconds) < _MOST_DAYS * SECONDS_A_DAY
    whole_seconds = np.round(np.where(is_time, seconds, 0)).astype("timedelta64[s]")
    return pa.array(np.datetime64(epoch, "s") + whole_seconds, mask=~is_time)


def _as_array(values: Any) -> ArrowArray:
    if isinstance(values, pa.Array | pa.ChunkedArray):
        return values
    return pa.array(values, from_pandas=True)


def _declared_order(array: ArrowArray) -> list[str]:
    """Return the levels of an ordered category as text, and nothing for any other column."""
    if not (pa.types.is_dictionary(array.type) and array.type.ordered):
        return []
    if isinstance(array, pa.ChunkedArray):
        array = array.combine_chunks()
    return [tidy(level) for level in _as_text(array.dictionary)]


def _as_text(array: ArrowArray) -> pd.Series:
    """Return the values as text, with "" where missing. Midnights become dates."""
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if pa.types.is_timestamp(array.type):
        array = pc.floor_temporal(pc.local_timestamp(array), unit="second").cast(pa.timestamp("s"))
        if not pc.any(pc.not_equal(pc.floor_temporal(array, unit="day"), array)).as_py():
            array = array.cast(pa.date32())
    texts = (
        _floats_as_text(array)
        if pa.types.is_floating(array.type)
        else array.cast(pa.large_string())
    )
    return text_column(pc.fill_null(texts, ""))


def _floats_as_text(array: ArrowArray) -> ArrowArray:
    """Return whole numbers with all their digits, as an ID needs, and others in short."""
    is_whole = pc.and_(
        pc.equal(pc.floor(array), array), pc.less(pc.abs(array), _LARGEST_WHOLE_NUMBER)
    )
    whole_numbers = pc.if_else(is_whole, array, None).cast(pa.int64(), safe=False)
    others = pc.if_else(is_whole, None, array)
    return pc.coalesce(whole_numbers.cast(pa.large_string()), others.cast(pa.large_string()))
