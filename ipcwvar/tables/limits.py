"""How large a table may be."""

from ipcwvar.errors import InputError

MAX_MEGABYTES = 200
MAX_ROWS = 500_000
MAX_COLUMNS = 500
MAX_UNPACKED_MEGABYTES = 400
MAX_SHEET_CELLS = 20_000_000
# A title, the header and blank lines do not count as rows.
SPARE_LINES = 100


def require_bytes(size: int) -> None:
    if size > MAX_MEGABYTES * 2**20:
        raise InputError(
            f"The file is larger than the limit of {MAX_MEGABYTES} MB. "
            "Remove the columns or rows that you do not need."
        )


def require_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise InputError(f"The table has more than the limit of {MAX_ROWS:,} rows. Use a sample.")


def require_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise InputError(
            f"The table has {count:,} columns, more than the limit of {MAX_COLUMNS}. "
            "Remove those that you do not need."
        )
