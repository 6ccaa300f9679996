"""Finding the header among the first lines, and naming every column."""

import re
from collections import Counter
from collections.abc import Sequence

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.tables.cells import is_missing_text, tidy
from ipcwvar.tables.delimited import Row

_VALUE = re.compile(r"[-+−]?[\d\s.,:/'T-]*\d[\d.,]*([eE][-+]?\d+)?")
ROW_INDEX = "(row index)"


def _count_names(cells: list[str]) -> int:
    texts = (cell.strip() for cell in cells)
    return sum(not (is_missing_text(text) or _VALUE.fullmatch(text)) for text in texts)


def find_header(rows: Sequence[Row], chosen_line: int | None) -> int:
    """The position of the row with the most names. Below it, follow-up at least is no name."""
    if chosen_line is not None:
        for position, (line, _) in enumerate(rows):
            if line == chosen_line:
                return position
        raise InputError(f"Line {chosen_line} is empty or too far down to be the header. Check it.")
    names = [_count_names(cells) for _, cells in rows]
    best = names.index(max(names))

    def has_values(position: int) -> bool:
        return any(_VALUE.fullmatch(cell.strip()) for cell in rows[position][1])

    # A title with commas in it can have as many parts as the header below it.
    width = Counter(len(cells) for _, cells in rows).most_common(1)[0][0]
    for position in range(best + 1, len(rows)):
        if has_values(position):
            break
        if names[position] >= min(names[best], width):
            best = position
    filled = sum(bool(cell.strip()) for cell in rows[best][1])
    typical_names = sorted(names)[len(names) // 2]
    if (
        has_values(best)
        and len(rows) > 2
        and (names[best] <= typical_names or 2 * names[best] < filled)
    ):
        raise InputError(
            "The table seems to have no header. Add a first line that names the columns, or say "
            "which line does.",
            Remedy.see("header_line"),
        )
    return best


def name_columns(cells: Sequence[str]) -> tuple[list[str], list[str]]:
    """Distinct names for all columns, and those that had to be numbered to be distinct."""
    names, renamed, taken = [], [], set()
    for position, cell in enumerate(cells):
        name = first = tidy(cell) or (f"(column {position + 1})" if position else ROW_INDEX)
        copy = 1
        while name.lower() in taken:
            copy += 1
            name = f"{first} ({copy})"
        taken.add(name.lower())
        names.append(name)
        if copy > 1:
            renamed.append(name)
    return names, renamed
