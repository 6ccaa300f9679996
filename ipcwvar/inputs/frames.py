"""Whatever table a caller passes, as a pandas frame."""

from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.errors import InputError, quoted


def field_names(table: Any) -> tuple[str, ...]:
    """Return the names of a record array's fields, or nothing for any other table."""
    dtype = getattr(table, "dtype", None)
    return getattr(dtype, "names", None) or ()


def has_names(table: Any) -> bool:
    """Return whether the table's columns have names, as a frame's or a record array's do."""
    return hasattr(table, "columns") or bool(field_names(table))


def as_pandas(table: Any) -> Any:
    """Return a Polars or Arrow table or column as a pandas one, and anything else as it is."""
    if isinstance(table, pd.DataFrame | pd.Series | np.ndarray | list | tuple):
        return table
    import narwhals

    wrapped = narwhals.from_native(table, pass_through=True, allow_series=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        wrapped = wrapped.collect()
    if isinstance(wrapped, narwhals.DataFrame | narwhals.Series):
        return wrapped.to_pandas()
    return table


def as_frame(table: Any) -> pd.DataFrame:
    """Return X as a frame with a row for each patient, and no two columns of the same name."""
    table = as_pandas(table)
    frame = table if isinstance(table, pd.DataFrame) else _frame_of_array(table)
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()]
        raise InputError(f"X has several columns named {quoted(repeated)}. Rename or drop them.")
    return frame


def _frame_of_array(array: Any) -> pd.DataFrame:
    if hasattr(array, "toarray"):  # a sparse matrix
        array = array.toarray()
    if np.ndim(array) != 2 and not field_names(array):
        raise InputError(
            "X must be a table with one row a patient. For a single patient, pass X.iloc[[i]] "
            "or X[[i]]."
        )
    if type(array) is np.ndarray:
        array = np.asfortranarray(array)  # everything that follows reads by column
    return pd.DataFrame(array)
