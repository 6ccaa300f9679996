"""Assembling a table from what a format's reader gives: rows of text, or typed columns."""

import itertools
import re
from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from ipcwvar.arrays import IntArray
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.progress import advance
from ipcwvar.tables import limits
from ipcwvar.tables.cells import text_column
from ipcwvar.tables.formats.delimited import Row
from ipcwvar.tables.formats.typed import TypedColumns
from ipcwvar.tables.header import find_header, is_row_of_units, name_columns
from ipcwvar.tables.options import ReadOptions
from ipcwvar.tables.table import Table

_CELLS_AT_ONCE = 500_000  # that are held as Python strings
_MOST_ROWS_AT_ONCE = 3000  # more would fall out of the processor's cache while they are transposed
_TOTALS = re.compile(r"((grand )?totals?|sum|summe|gesamt(summe|ergebnis)?):?", re.IGNORECASE)
_SPARE_COLUMNS = 20  # that may yet turn out to be identifiers, dates or duplicates


def table_from_typed_columns(columns: TypedColumns, options: ReadOptions) -> Table:
    """Return the table of a file that stores its columns with their names and types."""
    findings: list[Finding] = []
    names = _distinct_names(columns.names, findings)
    lengths = {len(column) for column in columns.cells}
    if len(lengths) != 1 or 0 in lengths:
        raise InputError(
            "The file holds no rows of plain values. Choose one with a row for each patient."
        )
    n_rows = lengths.pop()
    limits.require_rectangle(n_rows, len(names))
    if columns.skipped:
        sentence = f"Not read, since they hold no single value a row: {quoted(columns.skipped)}."
        findings.append(Finding("nested columns", sentence))
    if columns.assumption:
        findings.append(Finding("assumption", columns.assumption, severity=Severity.NOTE))
    return Table(
        cells=pd.DataFrame(dict(zip(names, columns.cells, strict=True))),
        lines=np.arange(1, n_rows + 1),
        options=options,
        points_are_decimal=True,
        reading=columns.reading,
        findings=tuple(findings),
        units={names[position]: unit for position, unit in columns.units.items()},
        codes={names[position]: codes for position, codes in columns.codes.items()},
        orders={names[position]: order for position, order in columns.orders.items()},
    )


def table_from_rows(
    rows: Iterator[Row], reading: str, options: ReadOptions, unused_columns: int | None
) -> Table:
    """Return the table in a text file or a sheet, without its title, row of units or totals.

    ``reading`` says in words how the rows were read. ``unused_columns`` is as in `read_table`.
    """
    filled_rows = ((line, cells) for line, cells in rows if any(map(str.strip, cells)))
    top_rows = list(itertools.islice(filled_rows, limits.SPARE_LINES))
    if not top_rows:
        raise InputError("The file is empty. Choose one with a header and a row for each patient.")
    limits.require_width(max(len(cells) for _, cells in top_rows))

    header_position = find_header(top_rows, options.header_line)
    header_line, header = top_rows[header_position]
    first_rows = top_rows[header_position + 1 :]
    if not first_rows:
        raise InputError(
            "The file has a header but no rows. Choose one with a row for each patient."
        )
    if header_position:
        reading += f", header on line {header_line} (what is above it is skipped)"

    findings: list[Finding] = []
    units = _pop_row_of_units(first_rows, findings)
    first_cells = [cells for _, cells in first_rows]
    if _has_r_row_names(header, first_cells):
        header = ["", *header]
        reading += ", with R's row names"
    if unused_columns is not None:
        _require_few_varying_columns(first_cells, unused_columns)

    columns, lines = _gather_columns(itertools.chain(first_rows, filled_rows), header, findings)
    names = _distinct_names([header[position] for position in columns], findings)
    frame = pd.DataFrame(dict(zip(names, columns.values(), strict=True)))
    if len(frame) > 1 and _ends_in_totals(frame.iloc[:, 0]):
        sentence = f"Line {lines[-1]:,} is a row of totals, not a patient, and is skipped."
        findings.append(Finding("totals", sentence, severity=Severity.NOTE))
        frame = frame[:-1]
        lines = lines[:-1]

    unit_by_name = {}
    for name, position in zip(names, columns, strict=True):
        if position < len(units) and units[position].strip():
            unit_by_name[name] = units[position].strip()
    return Table(
        cells=frame,
        lines=lines,
        options=options,
        points_are_decimal=False,
        reading=reading,
        findings=tuple(findings),
        units=unit_by_name,
    )


def _distinct_names(header: list[str], findings: list[Finding]) -> list[str]:
    """Return a distinct name for each column, and add a finding if any was repeated."""
    names, numbered_names = name_columns(header)
    if numbered_names:
        sentence = f"Several columns share a name. The later ones are now {quoted(numbered_names)}."
        findings.append(Finding("repeated names", sentence, severity=Severity.NOTE))
    return names


def _pop_row_of_units(rows: list[Row], findings: list[Finding]) -> list[str]:
    """If the first row holds units, remove it, add a finding and return its cells."""
    first_row, *rows_below = (cells for _, cells in rows)
    if not is_row_of_units(first_row, rows_below):
        return []
    line, units = rows.pop(0)
    sentence = f"Line {line} holds units or labels, not a patient: {quoted(filter(None, units))}."
    findings.append(Finding("row of units", sentence, severity=Severity.NOTE))
    return units


def _has_r_row_names(header: list[str], rows: list[list[str]]) -> bool:
    """R's write.table puts rising row numbers first, and gives them no header cell."""
    if any(len(cells) != len(header) + 1 for cells in rows):
        return False
    if not any(cells[-1].strip() for cells in rows):  # each row merely ends in a delimiter
        return False
    if not all(re.fullmatch("[0-9]{1,9}", cells[0]) for cells in rows):
        return False
    row_numbers = [int(cells[0]) for cells in rows]
    if not all(earlier < later for earlier, later in itertools.pairwise(row_numbers)):
        return False
    # The numbers could be the IDs themselves, with the last name missing: then no ID follows them.
    if re.search("id|nr", header[0], re.IGNORECASE):
        return len({cells[1] for cells in rows}) == len(rows)
    return True


def _require_few_varying_columns(first_rows: list[list[str]], unused_columns: int) -> None:
    """Refuse far too many covariates from the first rows alone, before the rest is read."""
    n_varying = sum(len(set(column)) > 1 for column in zip(*first_rows, strict=False))
    n_used = n_varying - unused_columns
    if n_used > limits.MAX_COLUMNS + _SPARE_COLUMNS:
        limits.require_used_columns(n_used)


def _gather_columns(
    rows: Iterator[Row], header: list[str], findings: list[Finding]
) -> tuple[dict[int, pd.Series], IntArray]:
    """Return the columns that have a name or any content, by position, and each row's line."""
    width = len(header)
    named_positions = {position for position, cell in enumerate(header) if cell.strip()}
    named_width = max(named_positions) + 1
    rows_at_once = min(max(_CELLS_AT_ONCE // width, 1), _MOST_ROWS_AT_ONCE)

    lines = []
    short_lines = []
    chunks_by_column: list[list[pd.Series]] = [[] for _ in header]
    while batch := list(itertools.islice(rows, rows_at_once)):
        lines += [line for line, _ in batch]
        limits.require_rows(len(lines))
        advance()
        short_lines += [line for line, cells in batch if len(cells) < named_width]
        for position, texts in enumerate(zip(*_fitted_to_width(batch, width), strict=True)):
            chunks_by_column[position].append(text_column(texts))

    columns = {}
    for position, chunks in enumerate(chunks_by_column):
        column = chunks[0] if len(chunks) == 1 else pd.concat(chunks, ignore_index=True)
        if position in named_positions or (column != "").any():
            columns[position] = column
    if short_lines:
        sentence = (
            f"There are fewer cells than in the header in {counted(len(short_lines), 'row')}, first"
            f" on line {short_lines[0]:,}. The cells lacking at the end count as missing: check"
            " that the file is whole."
        )
        findings.append(Finding("short rows", sentence))
    return columns, np.array(lines)


def _fitted_to_width(rows: Iterable[Row], width: int) -> Iterator[list[str]]:
    """Yield each row's cells, padded or cut to ``width``. Only blank cells may be cut off."""
    for line, cells in rows:
        if len(cells) > width and any(map(str.strip, cells[width:])):
            raise InputError(
                f"Line {line:,} has {len(cells)} cells, but the header has {width}. Put quotes"
                " around values that contain the delimiter, or name the delimiter or the"
                " header's line.",
                Remedy.see("delimiter", "header_line"),
            )
        yield cells if len(cells) == width else (cells + [""] * width)[:width]


def _ends_in_totals(first_column: pd.Series) -> bool:
    """Return whether the last row alone says "total", which can also be a kind of operation."""
    last_cell = first_column.iloc[-1]
    if not _TOTALS.fullmatch(last_cell):
        return False
    return (first_column.str.lower() == last_cell.lower()).sum() == 1
