"""The flags that say how to read a table, and reading it."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ipcwvar.cli.role_flags import is_given
from ipcwvar.cli.terminal import list_flag, listed
from ipcwvar.errors import InputError

if TYPE_CHECKING:
    from ipcwvar.tables.options import ReadOptions
    from ipcwvar.tables.table import Table

_BYTES_IN_A_MEGABYTE = 2**20

File = Annotated[Path, typer.Argument(help="A table: CSV, Excel, SPSS, Stata, SAS, R or Parquet.")]
Delimiter = Annotated[str | None, typer.Option(help="comma, semicolon, tab, pipe or space.")]
Encoding = Annotated[str | None, typer.Option(help="Such as utf-8 or windows-1250.")]
Sheet = Annotated[str | None, typer.Option(help="The sheet, R object, or file within a zip.")]
HeaderLine = Annotated[int | None, typer.Option(help="The line that names the columns, from 1.")]
Decimal = Annotated[str | None, typer.Option(help="point or comma, where 1,234 could be either.")]
DateOrder = Annotated[
    str | None, typer.Option(help="dmy, mdy or ymd, where 01/02/03 could be any.")
]
Missing = Annotated[
    list[str] | None, list_flag("Further codes for a missing value: CODE, or COLUMN=CODE.")
]


def given_read_options(context: typer.Context) -> dict[str, Any]:
    """Return those fields of `ReadOptions` that the command line sets, by name."""
    from ipcwvar.tables.options import ReadOptions

    given = {}
    for option in fields(ReadOptions):
        value = context.params.get(option.name)
        if isinstance(value, list | tuple):
            value = listed(list(value))
        if is_given(value):
            given[option.name] = value
    return given


def read_file(path: Path, options: "ReadOptions", unused_columns: int | None = None) -> "Table":
    """Return the table in a file, or in a pipe.

    Give ``unused_columns`` if all the others will be covariates, to refuse too wide a table early.
    """
    from ipcwvar.tables import limits
    from ipcwvar.tables.reading import read_table

    try:
        limits.require_bytes(path.stat().st_size)
        with path.open("rb") as stream:  # bounded, since a pipe has no size
            content = stream.read(limits.MAX_MEGABYTES * _BYTES_IN_A_MEGABYTE + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return read_table(content, options, unused_columns=unused_columns)
