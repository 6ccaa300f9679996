"""CSV and xlsx files in which a user's text stays text."""

import csv
import io
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from ipcwvar.simulation.measures import Measures, tidy_rows

# A spreadsheet that expects another separator starts a new cell at each of those, too.
_BEFORE_A_FORMULA = re.compile(r'(?:^|(?<=[;,\t\r\n]))(?=[\s"]*[=+\-@＝＋－＠])|^(?=[\t\r])')
_PLAIN_NUMBER = re.compile(r"[+-]?\d+(\.\d+)?")
_LONGEST_CELL = 32_767


def _defused(cell: object) -> object:
    """A leading apostrophe stops a spreadsheet from running the cell as a formula."""
    if not isinstance(cell, str) or _PLAIN_NUMBER.fullmatch(cell):
        return cell
    return _BEFORE_A_FORMULA.sub("'", cell)


def to_csv(table: pd.DataFrame, delimiter: str = ",") -> str:
    texts = {name: table[name].map(_defused) for name in table.select_dtypes(exclude="number")}
    # A bare carriage return would otherwise go unquoted, and split its row.
    has_returns = any(column.astype(str).str.contains("\r").any() for column in texts.values())
    quoting = csv.QUOTE_NONNUMERIC if has_returns else csv.QUOTE_MINIMAL
    defused = table.assign(**texts)
    return str(defused.to_csv(sep=delimiter, index=False, lineterminator="\n", quoting=quoting))


def measures_table(measures: Measures) -> pd.DataFrame:
    return pd.DataFrame(tidy_rows(measures), columns=["method", "measure", "estimate", "mcse"])


def to_xlsx(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:  # else it uses temporary files
        bold, decimals = book.add_format({"bold": True}), book.add_format({"num_format": "0.0000"})
        for title, table in sheets.items():
            sheet = book.add_worksheet(title)
            sheet.freeze_panes(1, 0)
            for column, name in enumerate(table):
                sheet.write_string(0, column, name, bold)
                numeric = pd.api.types.is_numeric_dtype(table[name])
                longest = 10 if numeric else table[name][:1000].astype(str).str.len().max()
                sheet.set_column(column, column, min(max(longest, len(name)) + 2, 100))
                for row, cell in enumerate(table[name], 1):
                    if pd.isna(cell) or cell == "":
                        continue
                    if numeric:
                        sheet.write_number(row, column, cell, decimals)
                    else:
                        _write_text(sheet, row, column, str(cell)[:_LONGEST_CELL])
    return buffer.getvalue()


def _write_text(sheet: Any, row: int, column: int, text: str) -> None:
    # XlsxWriter passes <r>…</r> through as the XML of rich text.
    sheet.write_string(row, column, f" {text}" if text.startswith("<r>") else text)
