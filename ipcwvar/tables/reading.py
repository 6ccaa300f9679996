"""The one place where a file becomes a table. Its first bytes tell its format, not its name."""

from dataclasses import replace

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.assembly import table_from_rows, table_from_typed_columns
from ipcwvar.tables.formats.archives import has_ending, unpack
from ipcwvar.tables.formats.decoding import decode
from ipcwvar.tables.formats.delimited import delimited_rows, find_delimiter
from ipcwvar.tables.formats.parquet import is_parquet, parquet_columns
from ipcwvar.tables.formats.r_data import is_r_data, r_columns
from ipcwvar.tables.formats.statistical import statistical_columns, statistical_format
from ipcwvar.tables.formats.workbook import is_workbook, workbook_rows
from ipcwvar.tables.options import DELIMITERS, ReadOptions
from ipcwvar.tables.table import Table

# Of the names of files that may hold a table.
ENDINGS = (
    *("csv", "tsv", "tab", "txt", "dat"),
    *("xlsx", "xlsm", "xls", "ods"),
    *("sav", "zsav", "por", "dta", "sas7bdat", "xpt"),
    *("rds", "rda", "rdata", "parquet"),
    *("gz", "bz2", "xz", "zip"),
)
_DELIMITER_NAMES = {delimiter: name for name, delimiter in DELIMITERS.items()}


def read_table(
    content: bytes, options: ReadOptions = ReadOptions(), *, unused_columns: int | None = None
) -> Table:
    """Return the table in a file, with at least one row and two columns, or raise InputError.

    If all but ``unused_columns`` columns are to be analysed, too many are refused at once.
    """
    limits.require_bytes(len(content))
    content, wrappings = unpack(content, options.sheet, ENDINGS)
    if format_name := statistical_format(content):
        columns = statistical_columns(content, format_name, options.encoding)
        table = table_from_typed_columns(columns, options)
    elif is_parquet(content):
        table = table_from_typed_columns(parquet_columns(content), options)
    elif is_r_data(content):
        table = table_from_typed_columns(r_columns(content, options.sheet), options)
    elif is_workbook(content):
        sheet = options.sheet
        if wrappings and sheet and has_ending(sheet, ENDINGS):
            sheet = None  # the option chose this workbook among the files of an archive
        rows, reading = workbook_rows(content, sheet)
        table = table_from_rows(rows, reading, options, unused_columns)
    else:
        table = _read_delimited_text(content, options, unused_columns)
    if len(table.names) < 2:
        raise InputError(
            "The file has only one column. Separate the columns with commas, semicolons or tabs, "
            "or name the delimiter.",
            Remedy.see("delimiter"),
        )
    return replace(table, reading=", ".join([*wrappings, table.reading]))


def _read_delimited_text(content: bytes, options: ReadOptions, unused_columns: int | None) -> Table:
    text, encoding = decode(content, options.encoding)
    delimiter = find_delimiter(text, options.delimiter)
    reading = f"{_DELIMITER_NAMES[delimiter]}-separated, {encoding}"
    table = table_from_rows(delimited_rows(text, delimiter), reading, options, unused_columns)
    return replace(table, points_are_decimal=delimiter == ",")
