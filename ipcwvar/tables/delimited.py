"""The rows of a CSV or TSV file."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

from ipcwvar.errors import InputError, look_up
from ipcwvar.tables.options import DELIMITERS

Row = tuple[int, list[str]]
"""A line number from 1, and that line's cells."""

_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE = 200_000


def find_delimiter(text: str, chosen: str | None) -> str:
    """The one that cuts most lines into the same number of cells.

    Commas come last in a tie, since they may be decimal marks.
    """
    if chosen:
        return look_up("delimiter", chosen, DELIMITERS | {v: v for v in DELIMITERS.values()})
    if (hint := _EXCEL_HINT.match(text)) and hint[1] in DELIMITERS.values():
        return hint[1]
    return max(DELIMITERS.values(), key=lambda delimiter: _regularity(text[:_SAMPLE], delimiter))


def _regularity(sample: str, delimiter: str) -> int:
    try:
        widths = Counter(len(row) for row in itertools.islice(_reader(sample, delimiter), 200))
    except csv.Error:
        return 0
    return max((count for width, count in widths.items() if width > 1), default=0)


def _reader(text: str, delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    # As UTF-8 bytes the text takes a quarter of the memory that StringIO would.
    lines = io.TextIOWrapper(io.BytesIO(text.encode(errors="replace")), "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def delimited_rows(text: str, delimiter: str) -> Iterator[Row]:
    reader, line = _reader(text, delimiter), 1
    skip_hint = bool(_EXCEL_HINT.match(text))
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_a_row(cells, delimiter):
                raise csv.Error
            if not (skip_hint and line == 1):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"A quotation mark on line {line:,} is not closed, and would swallow the rows after "
            "it. Remove it, or close it."
        ) from None


def _swallows_a_row(cells: list[str], delimiter: str) -> bool:
    """A note may span lines, but one that holds a whole row's delimiters is a lost quote."""
    spanning = (cell for cell in cells if "\n" in cell or "\r" in cell)
    return any(cell.count(delimiter) >= max(len(cells) - 1, 2) for cell in spanning)
