"""Columns that come with a type, as statistics programs store them, turned into cells of text."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcwvar.tables.cells import TEXT, means_unknown, text_column, tidy


@dataclass
class TypedColumns:
    reading: str
    names: list[str] = field(default_factory=list)
    cells: list[pd.Series] = field(default_factory=list)
    codes: dict[int, dict[str, str]] = field(default_factory=dict)  # by position: label to code
    units: dict[int, str] = field(default_factory=dict)  # by position: a unit, or a description
    skipped: list[str] = field(default_factory=list)  # columns of lists or matrices

    def add(
        self, name: object, values: Any, labels: Mapping[Any, str] | None = None, unit: str = ""
    ) -> None:
        """``labels`` are by value. They replace the values only if every value has one."""
        try:
            array = (
                values
                if isinstance(values, pa.ChunkedArray)
                else pa.array(values, from_pandas=True)
            )
            if pa.types.is_duration(array.type):
                array, unit = pa.array(array.to_pandas() / pd.Timedelta(days=1)), "days"
            cells = _as_text(array)
        except (pa.ArrowException, TypeError):
            self.skipped.append(str(name))
            return
        if labels:
            by_code = dict(
                zip(_as_text(pa.array(list(labels))), map(tidy, labels.values()), strict=True)
            )
            cells = cells.mask(
                cells.isin([code for code, own in by_code.items() if means_unknown(own)]), ""
            )
            used = set(cells.unique()) - {""}
            if used <= set(by_code) and len({by_code[code] for code in used}) == len(used):
                cells = cells.map(by_code | {"": ""}).astype(TEXT)
                self.codes[len(self.names)] = {by_code[code]: code for code in used}
        if unit:
            self.units[len(self.names)] = unit
        self.names.append(str(name))
        self.cells.append(cells)


def _as_text(array: Any) -> pd.Series:
    if pa.types.is_dictionary(array.type):
        array = array.cast(array.type.value_type)
    if pa.types.is_timestamp(array.type):
        array = array.cast(pa.date32(), safe=False)
    return text_column(pc.fill_null(array.cast(pa.large_string()), ""))
