"""The one place where a file becomes a table. Its first bytes tell its format, not its name."""

from dataclasses import replace

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.assembly import table_from_rows, table_from_typed_columns
from ipcwvar.tables.formats.archives import has_ending, unpack
from ipcwvar.tables.formats.arff import arff_rows, is_arff
from ipcwvar.tables.formats.decoding import decode
from ipcwvar.tables.formats.delimited import (
    delimited_rows,
    find_delimiter,
    with_heading_for_row_names,
)
from ipcwvar.tables.formats.parquet import is_parquet, parquet_columns
from ipcwvar.tables.formats.r_data import is_r_data, r_columns
from ipcwvar.tables.formats.statistical import statistical_columns, statistical_format
from ipcwvar.tables.formats.workbook import is_workbook, read_sheet
from ipcwvar.tables.options import DELIMITERS, ReadOptions
from ipcwvar.tables.parser_process import parse_in_a_child
from ipcwvar.tables.table import Table

# Of the names of files that may hold a table.
ENDINGS = (
    *("csv", "tsv", "tab", "txt", "dat", "arff"),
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
        columns = parse_in_a_child(statistical_columns, content, format_name, options.encoding)
        table = table_from_typed_columns(columns, options)
    elif is_parquet(content):
        table = table_from_typed_columns(parquet_columns(content), options)
    elif is_r_data(content):
        columns = parse_in_a_child(r_columns, content, options.sheet, options.encoding)
        table = table_from_typed_columns(columns, options)
    elif is_workbook(content):
        sheet_name = options.sheet
        if wrappings and sheet_name and has_ending(sheet_name, ENDINGS):
            sheet_name = None  # the option chose this workbook among the files of an archive
        sheet = parse_in_a_child(read_sheet, content, sheet_name)
        table = table_from_rows(sheet.rows(), sheet.reading, options, unused_columns)
    else:
        table = _read_text(content, options, unused_columns)
    if len(table.names) < 2:
        raise InputError(
            "The file has only one column. Separate the columns with commas, semicolons or tabs, "
            "or name the delimiter.",
            Remedy.see("delimiter"),
        )
    return replace(table, reading=", ".join([*wrappings, table.reading]))


def _read_text(content: bytes, options: ReadOptions, unused_columns: int | None) -> Table:
    text, encoding = decode(content, options.encoding)
    if is_arff(text):
        table = table_from_rows(arff_rows(text), f"ARFF, {encoding}", options, unused_columns)
        return replace(table, points_are_decimal=True)
    delimiter = find_delimiter(text, options.delimiter)
    reading = f"{_DELIMITER_NAMES[delimiter]}-separated, {encoding}"
    if delimiter == " ":
        text = with_heading_for_row_names(text, delimiter)
    table = table_from_rows(delimited_rows(text, delimiter), reading, options, unused_columns)
    return replace(table, points_are_decimal=delimiter == ",")
