"""The one place where a file becomes a table. Cells stay text until their role is known."""

import difflib
import itertools
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, IntArray
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Finding, Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.cells import blank_missing, blank_missing_values, text_column, tidy
from ipcwvar.tables.decoding import decode
from ipcwvar.tables.delimited import Row, delimited_rows, find_delimiter
from ipcwvar.tables.header import find_header, name_columns
from ipcwvar.tables.options import DELIMITERS, ReadOptions
from ipcwvar.tables.workbook import is_workbook, workbook_rows

_CELLS_AT_ONCE = 500_000
_TOTALS = re.compile(r"((grand )?totals?|sum|summe|gesamt(summe|ergebnis)?):?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Table:
    cells: pd.DataFrame
    lines: IntArray  # of each row in the file, from 1
    options: ReadOptions
    delimiter: str | None  # None for a workbook
    reading: str  # how the file was read, in words
    findings: tuple[Finding, ...]

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def names(self) -> list[str]:
        return list(self.cells.columns)

    def match(self, name: str) -> str | None:
        """The column of this name, in any letter case."""
        return {own.lower(): own for own in self.names}.get(tidy(name).lower())

    def find(self, name: str, role: str) -> str:
        if found := self.match(name):
            return found
        close = difflib.get_close_matches(name.lower(), [own.lower() for own in self.names], 1)
        hint = f" Did you mean '{self.match(close[0])}'?" if close else ""
        raise InputError(
            f"There is no column '{name}' to use as {role}.{hint} "
            f"The columns are {quoted(self.names, 25)}."
        )

    def missing_codes(self, name: str) -> dict[str, str]:
        """The user's codes for this column, by how they were given: CODE, or COLUMN=CODE."""
        codes = {}
        for given in self.options.missing:
            column, _, code = given.rpartition("=")
            if not (column := self.match(column) or ""):
                codes[given] = given
            elif column == name:
                codes[given] = code
        return codes

    def categories(self, name: str) -> pd.Series:
        return blank_missing(self.cells[name], self.missing_codes(name).values())

    def values(self, name: str) -> pd.Series:
        return blank_missing_values(self.cells[name], self.missing_codes(name).values())

    def first_of(self, name: str, rows: BoolArray) -> str:
        """Points a message at the first of ``rows``."""
        row = int(np.argmax(rows))
        return f"{quoted([self.cells[name].iloc[row]])} on line {self.lines[row]:,}"


def read_table(content: bytes, options: ReadOptions = ReadOptions()) -> Table:
    """Read CSV, TSV or xlsx. Returns a table with at least one row, or raises InputError."""
    limits.require_bytes(len(content))
    delimiter = None
    if is_workbook(content):
        rows, reading = workbook_rows(content, options.sheet)
    else:
        text, encoding = decode(content, options.encoding)
        delimiter = find_delimiter(text, options.delimiter)
        rows = delimited_rows(text, delimiter)
        reading = (
            f"{next(k for k, v in DELIMITERS.items() if v == delimiter)}-separated, {encoding}"
        )

    filled = (row for row in rows if any(map(str.strip, row[1])))
    top = list(itertools.islice(filled, limits.SPARE_LINES))
    if not top:
        raise InputError("The file is empty. Choose one with a header and a row for each patient.")
    position = find_header(top, options.header_line)
    (header_line, header), below = top[position], top[position + 1 :]
    if not below:
        raise InputError(
            "The file has a header but no rows. Choose one with a row for each patient."
        )
    if _has_r_row_names(header, [cells for _, cells in below]):
        header, reading = ["", *header], f"{reading}, with R's row names"
    limits.require_columns(sum(bool(cell.strip()) for cell in header))
    if position:
        reading += f", header on line {header_line} (what is above it is skipped)"

    findings: list[Finding] = []
    cells, lines = _gather(itertools.chain(below, filled), header, findings)
    if cells.shape[1] < 2:
        raise InputError(
            "The file has only one column. Separate the columns with commas, semicolons or tabs, "
            "or name the delimiter.",
            Remedy.see("delimiter"),
        )
    if len(cells) > 1 and _ends_in_totals(cells.iloc[:, 0]):
        findings.append(
            Finding(
                "totals", f"Line {lines[-1]:,} is a row of totals, not a patient, and is skipped."
            )
        )
        cells, lines = cells[:-1], lines[:-1]
    return Table(cells, lines, options, delimiter, reading, tuple(findings))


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
) -> tuple[pd.DataFrame, IntArray]:
    width, lines, short = len(header), [], []
    named = [bool(cell.strip()) for cell in header]
    needed = max(position for position, has_name in enumerate(named) if has_name) + 1
    parts: dict[int, list[pd.Series]] = {position: [] for position in range(width)}
    if width > 20 * limits.MAX_COLUMNS:
        limits.require_columns(width)
    while chunk := list(itertools.islice(rows, max(_CELLS_AT_ONCE // width, 1))):
        lines += [line for line, _ in chunk]
        limits.require_rows(len(lines))
        short += [line for line, cells in chunk if len(cells) < needed]
        for position, column in enumerate(zip(*_squared(chunk, width), strict=True)):
            parts[position].append(text_column(column))
    columns = {position: pd.concat(part, ignore_index=True) for position, part in parts.items()}
    used = [position for position in columns if named[position] or (columns[position] != "").any()]
    limits.require_columns(len(used))
    names, renamed = name_columns([header[position] for position in used])
    if renamed:
        findings.append(
            Finding(
                "repeated names",
                f"Several columns share a name. The later ones are now {quoted(renamed)}.",
            )
        )
    if short:
        findings.append(
            Finding(
                "short rows",
                f"There are fewer cells than in the header in {counted(len(short), 'row')}, first"
                f" on line {short[0]:,}. The cells lacking at the end count as missing: check that"
                " the file is whole.",
            )
        )
    return pd.DataFrame(dict(zip(names, map(columns.get, used), strict=True))), np.array(lines)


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
