"""The rows of a CSV or TSV file."""

import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Iterator

import numpy as np

from ipcwvar.arrays import blocks
from ipcwvar.errors import InputError, look_up
from ipcwvar.tables import limits
from ipcwvar.tables.cells import is_value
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
    _require_few_lines(text, delimiter)
    reader, line, width = _reader(text, delimiter), 1, 0
    skip_hint = bool(_EXCEL_HINT.match(text))
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_a_row(cells, delimiter, width):
                raise csv.Error
            width = max(width, len(cells))
            if not (skip_hint and line == 1):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"A quotation mark on line {line:,} is not closed, and would swallow the rows after "
            "it. Remove it, or close it."
        ) from None


def _swallows_a_row(cells: list[str], delimiter: str, width: int) -> bool:
    """A note may span lines. A lost quote swallows lines with a row's cells and numbers."""
    first, *later = (line.split(delimiter) for line in delimiter.join(cells).splitlines())
    numbers = [at for at, cell in enumerate(first) if is_value(cell.strip(' "'))]
    full = [line for line in later if len(line) >= max(width, 2)]
    if len(cells) != width:
        return bool(full)
    return any(
        all(is_value(line[at].strip(' "')) for at in numbers[:2] if at < len(line)) and numbers
        for line in full
    )


def _require_few_lines(text: str, delimiter: str) -> None:
    """At once, where parsing them all would take many seconds."""
    if text.count("\n") <= limits.MAX_ROWS + limits.SPARE_LINES:
        return
    is_content = np.ones(256, bool)
    is_content[list(f'{delimiter} "\r\n'.encode())] = False
    rows = quotes = 0
    for run in blocks(len(text), 2**22):
        letters = np.frombuffer(text[run].encode(errors="replace"), np.uint8)
        marks, breaks = np.flatnonzero(letters == ord('"')), np.flatnonzero(letters == ord("\n"))
        breaks = breaks[(quotes + np.searchsorted(marks, breaks)) % 2 == 0]
        quotes += len(marks)
        rows += int(np.logical_or.reduceat(is_content[letters], breaks).sum()) if len(breaks) else 0
        limits.require_rows(rows - limits.SPARE_LINES)
