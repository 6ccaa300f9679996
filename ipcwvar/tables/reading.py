"""The one place where a file becomes a table. Its first bytes tell its format, not its name."""

import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ipcwvar.arrays import IntArray
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.progress import advance
from ipcwvar.tables import limits
from ipcwvar.tables.cells import text_column
from ipcwvar.tables.formats.archives import unpack
from ipcwvar.tables.formats.decoding import decode
from ipcwvar.tables.formats.delimited import Row, delimited_rows, find_delimiter
from ipcwvar.tables.formats.parquet import is_parquet, parquet_columns
from ipcwvar.tables.formats.r_data import is_r_data, r_columns
from ipcwvar.tables.formats.statistical import statistical_columns, statistical_kind
from ipcwvar.tables.formats.typed import TypedColumns
from ipcwvar.tables.formats.workbook import is_workbook, workbook_rows
from ipcwvar.tables.header import find_header, is_row_of_units, name_columns
from ipcwvar.tables.options import DELIMITERS, ReadOptions
from ipcwvar.tables.table import Table

ENDINGS = (
    *("csv", "tsv", "tab", "txt", "dat", "xlsx", "xlsm", "xls", "ods", "sav", "zsav", "por", "dta"),
    *("sas7bdat", "xpt", "rds", "rda", "rdata", "parquet", "gz", "bz2", "xz", "zip"),
)
_CELLS_AT_ONCE = 500_000
_TOTALS = re.compile(r"((grand )?totals?|sum|summe|gesamt(summe|ergebnis)?):?", re.IGNORECASE)
_SPARE_COLUMNS = 20  # that may yet turn out to be identifiers, dates or duplicates


def read_table(
    content: bytes, options: ReadOptions = ReadOptions(), *, unused_columns: int | None = None
) -> Table:
    """Returns a table with at least one row, or raises InputError.

    If all but ``unused_columns`` columns are to be analysed, too many are refused at once.
    """
    limits.require_bytes(len(content))
    content, wrappings = unpack(content, options.sheet, ENDINGS)
    if kind := statistical_kind(content):
        table = _from_typed(statistical_columns(content, kind, options.encoding), options)
    elif is_parquet(content):
        table = _from_typed(parquet_columns(content), options)
    elif is_r_data(content):
        table = _from_typed(r_columns(content, options.sheet), options)
    elif is_workbook(content):
        names_a_file = wrappings and (options.sheet or "").lower().rpartition(".")[2] in ENDINGS
        rows, reading = workbook_rows(content, None if names_a_file else options.sheet)
        table = _from_rows(rows, reading, options, unused_columns)
    else:
        text, encoding = decode(content, options.encoding)
        delimiter = find_delimiter(text, options.delimiter)
        label = next(name for name, own in DELIMITERS.items() if own == delimiter)
        rows = delimited_rows(text, delimiter)
        table = _from_rows(rows, f"{label}-separated, {encoding}", options, unused_columns)
        table = replace(table, points_are_decimal=delimiter == ",")
    if table.cells.shape[1] < 2:
        raise InputError(
            "The file has only one column. Separate the columns with commas, semicolons or tabs, "
            "or name the delimiter.",
            Remedy.see("delimiter"),
        )
    return replace(table, reading=", ".join([*wrappings, table.reading]))


def _named(header: list[str], findings: list[Finding]) -> list[str]:
    names, renamed = name_columns(header)
    if renamed:
        sentence = f"Several columns share a name. The later ones are now {quoted(renamed)}."
        findings.append(Finding("repeated names", sentence, severity=Severity.NOTE))
    return names


def _from_typed(columns: TypedColumns, options: ReadOptions) -> Table:
    findings: list[Finding] = []
    names, lengths = _named(columns.names, findings), {len(own) for own in columns.cells}
    if len(lengths) != 1 or not (size := lengths.pop()):
        raise InputError(
            "The file holds no rows of plain values. Choose one with a row for each patient."
        )
    limits.require_rectangle(size, len(names))
    if columns.skipped:
        sentence = f"Not read, since they hold no single value a row: {quoted(columns.skipped)}."
        findings.append(Finding("nested columns", sentence))
    return Table(
        pd.DataFrame(dict(zip(names, columns.cells, strict=True))),
        np.arange(1, size + 1),
        options,
        points_are_decimal=True,
        reading=columns.reading,
        findings=tuple(findings),
        units={names[at]: unit for at, unit in columns.units.items()},
        codes={names[at]: codes for at, codes in columns.codes.items()},
    )


def _from_rows(
    rows: Iterator[Row], reading: str, options: ReadOptions, unused_columns: int | None
) -> Table:
    filled = (row for row in rows if any(map(str.strip, row[1])))
    top = list(itertools.islice(filled, limits.SPARE_LINES))
    if not top:
        raise InputError("The file is empty. Choose one with a header and a row for each patient.")
    limits.require_width(max(len(cells) for _, cells in top))
    position = find_header(top, options.header_line)
    (header_line, header), below = top[position], top[position + 1 :]
    if not below:
        raise InputError(
            "The file has a header but no rows. Choose one with a row for each patient."
        )
    if position:
        reading += f", header on line {header_line} (what is above it is skipped)"
    findings, units = list[Finding](), list[str]()
    if is_row_of_units(below[0][1], [cells for _, cells in below[1:]]):
        line, units = below.pop(0)
        sentence = (
            f"Line {line} holds units or labels, not a patient: {quoted(filter(None, units))}."
        )
        findings.append(Finding("row of units", sentence, severity=Severity.NOTE))
    if _has_r_row_names(header, [cells for _, cells in below]):
        header, reading = ["", *header], f"{reading}, with R's row names"
    if unused_columns is not None:
        varying = sum(
            len(set(own)) > 1 for own in zip(*(cells for _, cells in below), strict=False)
        )
        if varying - unused_columns > limits.MAX_COLUMNS + _SPARE_COLUMNS:
            limits.require_used_columns(varying - unused_columns)
    columns, lines = _gather(itertools.chain(below, filled), header, findings)
    names = dict(zip(columns, _named([header[at] for at in columns], findings), strict=True))
    cells = pd.DataFrame({names[at]: column for at, column in columns.items()})
    if len(cells) > 1 and _ends_in_totals(cells.iloc[:, 0]):
        sentence = f"Line {lines[-1]:,} is a row of totals, not a patient, and is skipped."
        findings.append(Finding("totals", sentence, severity=Severity.NOTE))
        cells, lines = cells[:-1], lines[:-1]
    units_by_name = {
        names[at]: unit.strip() for at, unit in enumerate(units) if at in names and unit.strip()
    }
    return Table(cells, lines, options, False, reading, tuple(findings), units_by_name)


def _ends_in_totals(first_column: pd.Series) -> bool:
    """Only if no other row says so: "total" can also be a kind of operation."""
    last = first_column.iloc[-1]
    return bool(_TOTALS.fullmatch(last)) and (first_column.str.lower() == last.lower()).sum() == 1


def _has_r_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table puts rising row numbers first, and gives them no header cell."""
    if any(len(cells) != len(header) + 1 for cells in rows) or not any(c[-1].strip() for c in rows):
        return False
    if not all(re.fullmatch("[0-9]{1,9}", cells[0]) for cells in rows):
        return False
    rising = all(int(a[0]) < int(b[0]) for a, b in itertools.pairwise(rows))
    # The numbers could be the IDs themselves, with the last name missing: then no ID follows them.
    expects_id = re.search("id|nr", header[0], re.IGNORECASE)
    return rising and not (expects_id and len({cells[1] for cells in rows}) < len(rows))


def _gather(
    rows: Iterator[Row], header: list[str], findings: list[Finding]
) -> tuple[dict[int, pd.Series], IntArray]:
    width, lines, short = len(header), [], []
    named = [bool(cell.strip()) for cell in header]
    needed = max(position for position, has_name in enumerate(named) if has_name) + 1
    parts: dict[int, list[pd.Series]] = {position: [] for position in range(width)}
    while chunk := list(itertools.islice(rows, max(_CELLS_AT_ONCE // width, 1))):
        lines += [line for line, _ in chunk]
        limits.require_rows(len(lines))
        advance()
        short += [line for line, cells in chunk if len(cells) < needed]
        for position, column in enumerate(zip(*_squared(chunk, width), strict=True)):
            parts[position].append(text_column(column))
    columns = {
        at: part[0] if len(part) == 1 else pd.concat(part, ignore_index=True)
        for at, part in parts.items()
    }
    used = {at: column for at, column in columns.items() if named[at] or (column != "").any()}
    if short:
        findings.append(
            Finding(
                "short rows",
                f"There are fewer cells than in the header in {counted(len(short), 'row')}, first"
                f" on line {short[0]:,}. The cells lacking at the end count as missing: check that"
                " the file is whole.",
            )
        )
    return used, np.array(lines)


def _squared(rows: Iterable[Row], width: int) -> Iterator[list[str]]:
    for line, cells in rows:
        if len(cells) > width and any(map(str.strip, cells[width:])):
            raise InputError(
                f"Line {line:,} has {len(cells)} cells, but the header has {width}. Put quotes"
                " around values that contain the delimiter, or name the delimiter or the"
                " header's line.",
                Remedy.see("delimiter", "header_line"),
            )
        yield cells if len(cells) == width else (cells + [""] * width)[:width]
