"""How large a table may be. Each check raises an InputError that names its limit."""

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy

MEGABYTE = 2**20
MAX_MEGABYTES = 200
MAX_ROWS = 500_000
MAX_COLUMNS = 500  # that an analysis uses
MAX_COLUMNS_IN_A_FILE = 20_000
MAX_UNPACKED_MEGABYTES = 400  # of a workbook's sheet, or of typed columns
MAX_CELLS = 20_000_000  # of the same: their readers hold a whole rectangle at once
# A title, the header and blank lines do not count as rows.
SPARE_LINES = 100


def require_bytes(n_bytes: int, verb: str = "is larger") -> None:
    """Refuse a file that is too large. The message says that it ``verb`` than the limit."""
    if n_bytes > MAX_MEGABYTES * MEGABYTE:
        raise InputError(
            f"The file {verb} than the limit of {MAX_MEGABYTES} MB. "
            "Remove the columns or rows that you do not need."
        )


def require_unpacked(n_bytes: int) -> None:
    """Refuse a sheet, or typed columns, that would take too much memory once unpacked."""
    if n_bytes > MAX_UNPACKED_MEGABYTES * MEGABYTE:
        raise InputError(
            f"The table unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB. Save the"
            " columns that you need as CSV."
        )


def require_rows(n_rows: int) -> None:
    """Refuse a table with too many rows."""
    if n_rows > MAX_ROWS:
        raise InputError(f"The table has more than the limit of {MAX_ROWS:,} rows. Use a sample.")


def require_width(n_columns: int) -> None:
    """Refuse a file with too many columns, however few of them the analysis uses."""
    if n_columns > MAX_COLUMNS_IN_A_FILE:
        raise InputError(
            f"The table has {n_columns:,} columns, more than the limit of"
            f" {MAX_COLUMNS_IN_A_FILE:,} in a file. Remove those that you do not need."
        )


def require_rectangle(n_rows: int, n_columns: int) -> None:
    """Refuse a table with too many rows, columns or cells to be held at once."""
    require_rows(n_rows)
    require_width(n_columns)
    if n_rows * n_columns > MAX_CELLS:
        raise InputError(
            f"The table spans more than the limit of {MAX_CELLS:,} cells. Save it as CSV."
        )


def require_used_columns(n_columns: int) -> None:
    """Refuse an analysis that would use too many columns."""
    if n_columns > MAX_COLUMNS:
        raise InputError(
            f"The analysis would use {n_columns:,} columns, more than the limit of {MAX_COLUMNS}."
            " Name the covariates that you need.",
            Remedy.see("covariates"),
        )
