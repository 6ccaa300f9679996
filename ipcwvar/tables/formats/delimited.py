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
from ipcwvar.tables.cells import is_number_or_date
from ipcwvar.tables.options import DELIMITERS

Row = tuple[int, list[str]]
"""A line number from 1, and that line's cells."""

# A first line such as sep=; tells Excel the delimiter.
_EXCEL_HINT = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_SAMPLE_LENGTH = 200_000  # characters from which the delimiter is guessed
_SAMPLE_ROWS = 200
_NUMBERS_COMPARED = 2  # that a line must have in a row's places, to be taken for a row
_CHARACTERS_AT_ONCE = 2**22


def find_delimiter(text: str, chosen: str | None) -> str:
    """Return the chosen delimiter, or else the one that cuts most lines into equally many cells.

    Commas come last in a tie, since they may be decimal marks. Spaces count only where no other
    delimiter stands in every line, since cells may hold them.
    """
    delimiters = DELIMITERS.values()
    if chosen:
        by_character = {delimiter: delimiter for delimiter in delimiters}
        return look_up("delimiter", chosen, DELIMITERS | by_character)
    hint = _EXCEL_HINT.match(text)
    if hint and hint[1] in delimiters:
        return hint[1]
    sample = text[:_SAMPLE_LENGTH]
    n_rows = {delimiter: _count_rows_of_usual_width(sample, delimiter) for delimiter in delimiters}
    n_by_spaces = n_rows.pop(" ")
    best = max(n_rows, key=n_rows.__getitem__)
    is_in_header = best in sample.lstrip().partition("\n")[0]
    return " " if n_by_spaces > 2 * n_rows[best] and not is_in_header else best


def with_heading_for_row_names(text: str, delimiter: str) -> str:
    """Return the text with an empty first heading, if R's write.table has quoted its row names."""
    lines = text[:_SAMPLE_LENGTH].splitlines()[:_SAMPLE_ROWS]
    if len(lines) < 3 or not all(line.startswith('"') for line in lines):
        return text
    header, *rows = _csv_reader("\n".join(lines[:-1]), delimiter)  # the last may be cut short
    has_one_more = all(len(cells) == len(header) + 1 and cells[-1] for cells in rows)
    are_distinct = len({cells[0] for cells in rows}) == len(rows)
    return f'""{delimiter}{text}' if has_one_more and are_distinct else text


def _count_rows_of_usual_width(sample: str, delimiter: str) -> int:
    rows = itertools.islice(_csv_reader(sample, delimiter), _SAMPLE_ROWS)
    try:
        rows_by_width = Counter(len(cells) for cells in rows)
    except csv.Error:
        return 0
    return max((n_rows for width, n_rows in rows_by_width.items() if width > 1), default=0)


def _csv_reader(text: str, delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    # As UTF-8 bytes the text takes a quarter of the memory that StringIO would.
    encoded = io.BytesIO(text.encode(errors="replace"))
    lines = io.TextIOWrapper(encoded, "utf-8", newline="")
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def delimited_rows(text: str, delimiter: str) -> Iterator[Row]:
    """Yield the cells of each row, with the line on which the row starts."""
    _require_few_lines(text, delimiter)
    reader = _csv_reader(text, delimiter)
    starts_with_hint = bool(_EXCEL_HINT.match(text))
    line = 1
    width = 0
    try:
        for cells in reader:
            spans_lines = reader.line_num > line
            if spans_lines and _swallows_a_row(cells, delimiter, width):
                raise csv.Error
            width = max(width, len(cells))
            if not (starts_with_hint and line == 1):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"A quotation mark on line {line:,} is not closed, and would swallow the rows after "
            "it. Remove it, or close it."
        ) from None


def _swallows_a_row(cells: list[str], delimiter: str, width: int) -> bool:
    """Return whether a row that spans several lines does so because a quote was not closed.

    A note may span lines too. But a lost quote swallows lines with a row's cells and numbers.
    """

    def is_number(cell: str) -> bool:
        return is_number_or_date(cell.strip(' "'))

    lines = delimiter.join(cells).splitlines()
    first_line, *later_lines = (line.split(delimiter) for line in lines)
    full_lines = [line for line in later_lines if len(line) >= max(width, 2)]
    if len(cells) != width:
        return bool(full_lines)
    number_positions = [position for position, cell in enumerate(first_line) if is_number(cell)]
    if not number_positions:
        return False
    compared = number_positions[:_NUMBERS_COMPARED]
    for line in full_lines:
        if all(is_number(line[position]) for position in compared if position < len(line)):
            return True
    return False


def _require_few_lines(text: str, delimiter: str) -> None:
    """Refuse too many rows at once, where parsing them all would take many seconds.

    Blank rows, and line breaks between quotes, do not count.
    """
    if text.count("\n") <= limits.MAX_ROWS + limits.SPARE_LINES:
        return
    is_content = np.ones(256, bool)  # for each value of a byte
    is_content[list(f'{delimiter} "\r\n'.encode())] = False
    n_rows = 0
    n_earlier_quotes = 0
    for block in blocks(len(text), _CHARACTERS_AT_ONCE):
        characters = np.frombuffer(text[block].encode(errors="replace"), np.uint8)
        quotes = np.flatnonzero(characters == ord('"'))
        line_breaks = np.flatnonzero(characters == ord("\n"))
        n_quotes_before = n_earlier_quotes + np.searchsorted(quotes, line_breaks)
        row_breaks = line_breaks[n_quotes_before % 2 == 0]
        n_earlier_quotes += len(quotes)
        if len(row_breaks):
            row_has_content = np.logical_or.reduceat(is_content[characters], row_breaks)
            n_rows += int(row_has_content.sum())
        limits.require_rows(n_rows - limits.SPARE_LINES)
