"""CSV and xlsx files in which a user's text stays text."""

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from ipcwvar.arrays import blocks
from ipcwvar.simulation.measures import Measures, tidy_rows

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

# A spreadsheet that expects another separator starts a new cell at each of those, too.
_CELL_START = r"(?:^|(?<=[;,\t\r\n]))"
_NUMBER = r"[+-]?\d+(?:\.\d+)?(?:e[+-]?\d+)?"
_RANGE_IN_A_NOTE = rf"(?<=,) {_NUMBER} to {_NUMBER}(?:$|;)"  # which can run nothing
_BEFORE_A_FORMULA = re.compile(
    rf'{_CELL_START}(?=[\s"]*[=+\-@＝＋－＠])(?!{_RANGE_IN_A_NOTE})|^(?=[\t\r])'
)
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")

MOST_ROWS_ON_A_SHEET = 2**20 - 1  # Excel's limit, less the headings

# In characters.
_LONGEST_CELL = 32_766  # Excel's limit, less a space that may go before it
_NUMBER_WIDTH = 10
_COLUMN_PADDING = 2
_WIDEST_COLUMN = 100

_ROWS_MEASURED = 1000  # to choose a column's width


def to_csv(table: pd.DataFrame, delimiter: str = ",") -> str:
    """Return a table as CSV, in which a spreadsheet will run no cell as a formula."""
    texts = {name: table[name].map(_defused) for name in table.select_dtypes(exclude="number")}
    # A bare carriage return would otherwise go unquoted, and split its row.
    has_returns = any(column.astype(str).str.contains("\r").any() for column in texts.values())
    quoting = csv.QUOTE_NONNUMERIC if has_returns else csv.QUOTE_MINIMAL
    defused = table.assign(**texts)
    return str(defused.to_csv(sep=delimiter, index=False, lineterminator="\n", quoting=quoting))


def _defused(cell: object) -> object:
    """Return a cell with an apostrophe before any formula, which stops it from being run."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    return _BEFORE_A_FORMULA.sub("'", cell)


def measures_table(measures: Measures) -> pd.DataFrame:
    """Return a simulation's measures with the columns method, measure, estimate and mcse."""
    return pd.DataFrame(tidy_rows(measures), columns=["method", "measure", "estimate", "mcse"])


def to_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return a workbook with a sheet for each table, by title. No cell is a formula.

    A table that is too long for Excel goes on in further sheets, such as "Patients 2".
    """
    import xlsxwriter

    buffer = io.BytesIO()
    options = {"in_memory": True, "use_zip64": True}  # without the first, it uses temporary files
    with xlsxwriter.Workbook(buffer, options) as book:
        bold = book.add_format({"bold": True})
        four_decimals = book.add_format({"num_format": "0.0000"})
        for title, whole_table in sheets.items():
            for number, rows in enumerate(
                blocks(max(len(whole_table), 1), MOST_ROWS_ON_A_SHEET), 1
            ):
                table = whole_table.iloc[rows]
                sheet = book.add_worksheet(f"{title} {number}" if number > 1 else title)
                sheet.freeze_panes(1, 0)
                overflow: dict[int, list[str]] = defaultdict(list)
                for column, name in enumerate(table):
                    sheet.write_string(0, column, name, bold)
                    sheet.set_column(column, column, _column_width(name, table[name]))
                    _write_cells(sheet, column, table[name], four_decimals, overflow)
                for row, texts in overflow.items():
                    for column, text in enumerate(texts, table.shape[1]):
                        _write_text(sheet, row, column, text)
    return buffer.getvalue()


def about_further_sheets(table: pd.DataFrame) -> str:
    """Return a sentence if a table is too long for one sheet, and else ""."""
    if len(table) <= MOST_ROWS_ON_A_SHEET:
        return ""
    n_sheets = len(blocks(len(table), MOST_ROWS_ON_A_SHEET))
    return f"The {len(table):,} rows are too many for one sheet in Excel, and take {n_sheets}."


def _column_width(name: str, cells: pd.Series) -> float:
    if pd.api.types.is_numeric_dtype(cells):
        longest = _NUMBER_WIDTH
    else:
        longest = cells[:_ROWS_MEASURED].astype(str).str.len().max()
    return min(max(longest, len(name)) + _COLUMN_PADDING, _WIDEST_COLUMN)


def _write_cells(
    sheet: "Worksheet",
    column: int,
    cells: pd.Series,
    number_format: "Format",
    overflow: dict[int, list[str]],
) -> None:
    """Write one column beneath its heading, and leave missing values blank.

    What a cell cannot hold is added to its row's ``overflow``, to stand right of the table.
    """
    is_numeric = pd.api.types.is_numeric_dtype(cells)
    for row, cell in enumerate(cells, 1):
        if pd.isna(cell) or cell == "":
            continue
        if is_numeric and math.isfinite(cell):
            sheet.write_number(row, column, cell, number_format)
            continue
        text = str(cell)
        _write_text(sheet, row, column, text[:_LONGEST_CELL])
        if len(text) > _LONGEST_CELL:
            overflow[row] += [text[part] for part in blocks(len(text), _LONGEST_CELL)[1:]]


def _write_text(sheet: "Worksheet", row: int, column: int, text: str) -> None:
    # XlsxWriter passes <r>…</r> through as the XML of rich text.
    sheet.write_string(row, column, f" {text}" if text.startswith("<r>") else text)
