"""The flags that say how to read a table and what its columns mean."""

from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ipcwvar.cli.terminal import listed
from ipcwvar.errors import InputError

if TYPE_CHECKING:
    from ipcwvar.tables.options import ReadOptions
    from ipcwvar.tables.table import Table


def _column(text: str, *names: str) -> Any:
    return typer.Option(*names, metavar="COL", help=text)


def several(text: str) -> Any:
    return typer.Option(metavar="A,B", help=text)


Text = str | None
Texts = list[str] | None
File = Annotated[Path, typer.Argument(help="A table: CSV, Excel, SPSS, Stata, SAS, R or Parquet.")]
Event = Annotated[Text, _column("The status column.")]
Time = Annotated[Text, _column("The follow-up, as a number.")]
Start = Annotated[Text, _column("The start date; with --end, in place of --time.")]
End = Annotated[Text, _column("The end date. Follow-up is then in days.")]
EventTime = Annotated[
    Text, _column("The time or date for those who had the event. It can stand in for --event.")
]
Entry = Annotated[Text, _column("When each patient came under observation, if after time zero.")]
Id = Annotated[Text, _column("The ID. By default the row number.", "--id")]
TimeUnit = Annotated[Text, typer.Option(help="hours, days, weeks, months or years.")]
EventValue = Annotated[Texts, several("Status values that mean the event.")]
Competing = Annotated[Texts, several("Status values that are competing events.")]
Where = Annotated[
    Texts, typer.Option(metavar="COL=VALUE", help="Use only these rows. It may be repeated.")
]
MergeRows = Annotated[bool, typer.Option("--merge-rows", help="Make one row of each patient's.")]
Delimiter = Annotated[Text, typer.Option(help="comma, semicolon, tab or pipe.")]
Encoding = Annotated[Text, typer.Option(help="Such as utf-8 or windows-1250.")]
Sheet = Annotated[Text, typer.Option(help="The sheet, R object, or file within a zip.")]
HeaderLine = Annotated[int | None, typer.Option(help="The line that names the columns, from 1.")]
Decimal = Annotated[Text, typer.Option(help="point or comma, where 1,234 could be either.")]
DateOrder = Annotated[Text, typer.Option(help="dmy or mdy, where 01/02/2020 could be either.")]
Missing = Annotated[Texts, several("Further codes for a missing value: CODE, or COLUMN=CODE.")]


def given(kind: type, context: typer.Context) -> dict[str, Any]:
    """Those fields of ``kind``, `Columns` or `ReadOptions`, that the command line sets."""
    flags = context.params | {"id": context.params.get("id_column")}
    values = {own.name: flags.get(own.name) for own in fields(kind)}
    lists = {
        name: tuple(own) if name == "where" else listed(list(own))
        for name, own in values.items()
        if isinstance(own, list | tuple)
    }
    return {
        name: own
        for name, own in (values | lists).items()
        if own not in (None, ()) and own is not False
    }


def read_file(path: Path, options: "ReadOptions", unused_columns: int | None = None) -> "Table":
    from ipcwvar.tables import limits
    from ipcwvar.tables.reading import read_table

    try:
        limits.require_bytes(path.stat().st_size)
        with path.open("rb") as stream:  # bounded, since a pipe has no size
            content = stream.read(limits.MAX_MEGABYTES * 2**20 + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    return read_table(content, options, unused_columns=unused_columns)
