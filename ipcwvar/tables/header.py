"""Finding the header among the first lines, and naming every column."""

from collections import Counter
from collections.abc import Sequence

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.tables.cells import is_missing_text, is_number_or_date, means_unknown, tidy
from ipcwvar.tables.formats.delimited import Row

ROW_INDEX = "(row index)"  # the name given to a first column that has none
_COMMENT_MARKS = ("#", "//", "%")
_FEWEST_ROWS_BELOW_UNITS = 3  # fewer do not show what a column usually holds


def find_header(rows: Sequence[Row], chosen_line: int | None) -> int:
    """Return the header's position among a file's first rows.

    Unless the user chose its line, it is the row with the most names. A patient's row has fewer,
    since its follow-up at least is a number or a date.
    """
    if chosen_line is None:
        return _guess_header([cells for _, cells in rows])
    for position, (line, _) in enumerate(rows):
        if line == chosen_line:
            return position
    raise InputError(f"Line {chosen_line} is empty or too far down to be the header. Check it.")


def _guess_header(rows: Sequence[list[str]]) -> int:
    n_comments = _count_leading_comments(rows)
    # If values follow the comments at once, then the header itself starts with a #.
    if n_comments and not _has_values(rows[n_comments]):
        return n_comments + _guess_header(rows[n_comments:])

    name_counts = [_count_names(cells) for cells in rows]
    best = name_counts.index(max(name_counts))
    # A title with commas in it can have as many parts as the header below it.
    usual_width, _ = Counter(len(cells) for cells in rows).most_common(1)[0]
    for position in range(best + 1, len(rows)):
        if _has_values(rows[position]):
            break
        if name_counts[position] >= min(name_counts[best], usual_width):
            best = position

    n_filled = sum(bool(cell.strip()) for cell in rows[best])
    median_name_count = sorted(name_counts)[len(rows) // 2]
    has_few_names = name_counts[best] <= median_name_count or 2 * name_counts[best] < n_filled
    if _has_values(rows[best]) and len(rows) > 2 and has_few_names:
        raise InputError(
            "The table seems to have no header. Add a first line that names the columns, or say "
            "which line does.",
            Remedy.see("header_line"),
        )
    return best


def _count_leading_comments(rows: Sequence[list[str]]) -> int:
    """Return how many comment lines come first, or 0 if nothing else follows them."""
    for position, cells in enumerate(rows):
        if not cells[0].lstrip().startswith(_COMMENT_MARKS):
            return position
    return 0


def _count_names(cells: list[str]) -> int:
    texts = (cell.strip() for cell in cells)
    return sum(not (is_missing_text(text) or is_number_or_date(text)) for text in texts)


def _has_values(cells: list[str]) -> bool:
    return any(is_number_or_date(cell.strip()) for cell in cells)


def is_row_of_units(row: list[str], rows_below: Sequence[list[str]]) -> bool:
    """Return whether a row has words where those below have numbers, and nothing that they have."""
    if len(rows_below) < _FEWEST_ROWS_BELOW_UNITS:
        return False
    stands_above_numbers = False
    for position, cell in enumerate(row):
        text = cell.strip()
        if is_missing_text(text):
            continue
        if is_number_or_date(text) or means_unknown(text):
            return False
        texts_below = [cells[position].strip() for cells in rows_below if position < len(cells)]
        if text in texts_below:
            return False
        if sum(map(is_number_or_date, texts_below)) > len(rows_below) / 2:
            stands_above_numbers = True
    return stands_above_numbers


def name_columns(header: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return a distinct name for each column, and those names that needed a number to be so."""
    names = []
    numbered_names = []
    taken = set()
    for position, cell in enumerate(header):
        stand_in = f"(column {position + 1})" if position else ROW_INDEX
        plain_name = tidy(cell) or stand_in
        name = plain_name
        copy_number = 1
        while name.lower() in taken:
            copy_number += 1
            name = f"{plain_name} ({copy_number})"
        taken.add(name.lower())
        names.append(name)
        if copy_number > 1:
            numbered_names.append(name)
    return names, numbered_names
