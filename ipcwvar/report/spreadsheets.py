"""CSV and xlsx files in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from ipcwvar.simulation.measures import Measures, tidy_rows

if TYPE_CHECKING:
    from xlsxwriter.format import Format
    from xlsxwriter.worksheet import Worksheet

# A spreadsheet that expects another separator starts a new cell at each of those, too.
_BEFORE_A_FORMULA = re.compile(r'(?:^|(?<=[;,\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])|^(?=[\t\r])')
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")

# In characters.
_LONGEST_CELL = 32_767  # Excel's limit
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
    """Return a workbook with a sheet for each table, by title. No cell is a formula."""
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:  # else it uses temporary files
        bold = book.add_format({"bold": True})
        four_decimals = book.add_format({"num_format": "0.0000"})
        for title, table in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for column, name in enumerate(table):
                sheet.write_string(0, column, name, bold)
                sheet.set_column(column, column, _column_width(name, table[name]))
                _write_cells(sheet, column, table[name], four_decimals)
    return buffer.getvalue()


def _column_width(name: str, cells: pd.Series) -> float:
    if pd.api.types.is_numeric_dtype(cells):
        longest = _NUMBER_WIDTH
    else:
        longest = cells[:_ROWS_MEASURED].astype(str).str.len().max()
    return min(max(longest, len(name)) + _COLUMN_PADDING, _WIDEST_COLUMN)


def _write_cells(
    sheet: "Worksheet", column: int, cells: pd.Series, number_format: "Format"
) -> None:
    """Write one column beneath its heading, and leave missing values blank."""
    is_numeric = pd.api.types.is_numeric_dtype(cells)
    for row, cell in enumerate(cells, 1):
        if pd.isna(cell) or cell == "":
            continue
        if is_numeric:
            sheet.write_number(row, column, cell, number_format)
            continue
        text = str(cell)[:_LONGEST_CELL]
        if text.startswith("<r>"):  # XlsxWriter passes <r>…</r> through as the XML of rich text
            text = f" {text}"
        sheet.write_string(row, column, text)
