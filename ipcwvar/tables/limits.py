"""How large a table may be."""

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy

MAX_MEGABYTES = 200
MAX_ROWS = 500_000
MAX_COLUMNS = 500  # that an analysis uses
MAX_COLUMNS_IN_A_FILE = 20_000
MAX_UNPACKED_MEGABYTES = 400  # of a workbook's sheet, or of typed columns
MAX_CELLS = 20_000_000  # of the same: their readers hold a whole rectangle at once
# A title, the header and blank lines do not count as rows.
SPARE_LINES = 100


def require_bytes(size: int, verb: str = "is larger") -> None:
    if size > MAX_MEGABYTES * 2**20:
        raise InputError(
            f"The file {verb} than the limit of {MAX_MEGABYTES} MB. "
            "Remove the columns or rows that you do not need."
        )


def require_unpacked(size: int) -> None:
    if size > MAX_UNPACKED_MEGABYTES * 2**20:
        raise InputError(
            f"The table unpacks to more than the limit of {MAX_UNPACKED_MEGABYTES} MB. Save the"
            " columns that you need as CSV."
        )


def require_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"The table has more than the limit of {MAX_ROWS:,} rows. Use a sample.")


def require_width(count: int) -> None:
    if count > MAX_COLUMNS_IN_A_FILE:
        raise InputError(
            f"The table has {count:,} columns, more than the limit of {MAX_COLUMNS_IN_A_FILE:,} in"
            " a file. Remove those that you do not need."
        )


def require_rectangle(rows: int, columns: int) -> None:
    require_rows(rows)
    require_width(columns)
    if rows * columns > MAX_CELLS:
        raise InputError(
            f"The table spans more than the limit of {MAX_CELLS:,} cells. Save it as CSV."
        )


def require_used_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"The analysis would use {count:,} columns, more than the limit of {MAX_COLUMNS}. Name"
            " the covariates that you need.",
            Remedy.see("covariates"),
        )
