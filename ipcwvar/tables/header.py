"""Finding the header among the first lines, and naming every column."""

from collections import Counter
from collections.abc import Sequence

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy
from ipcwvar.tables.cells import is_missing_text, is_value, means_unknown, tidy
from ipcwvar.tables.formats.delimited import Row

ROW_INDEX = "(row index)"


def _count_names(cells: list[str]) -> int:
    texts = (cell.strip() for cell in cells)
    return sum(not (is_missing_text(text) or is_value(text)) for text in texts)


def _is_comment(cells: list[str]) -> bool:
    return cells[0].lstrip().startswith(("#", "//", "%"))


def is_row_of_units(row: list[str], below: Sequence[list[str]]) -> bool:
    """Whether it has words where the rows below have numbers, and nothing that they have."""
    texts = {at: cell.strip() for at, cell in enumerate(row) if not is_missing_text(cell.strip())}
    if len(below) < 3 or any(is_value(text) or means_unknown(text) for text in texts.values()):
        return False
    columns = {at: [own[at].strip() for own in below if at < len(own)] for at in texts}
    if any(text in columns[at] for at, text in texts.items()):
        return False
    return any(sum(map(is_value, own)) > len(below) / 2 for own in columns.values())


def find_header(rows: Sequence[Row], chosen_line: int | None) -> int:
    """The position of the row with the most names. Below it, follow-up at least is no name."""
    if chosen_line is not None:
        for position, (line, _) in enumerate(rows):
            if line == chosen_line:
                return position
        raise InputError(f"Line {chosen_line} is empty or too far down to be the header. Check it.")
    comments = next((at for at, (_, cells) in enumerate(rows) if not _is_comment(cells)), 0)
    if comments and not any(is_value(cell.strip()) for cell in rows[comments][1]):
        return comments + find_header(rows[comments:], None)  # else the header itself has a #
    names = [_count_names(cells) for _, cells in rows]
    best = names.index(max(names))

    def has_values(position: int) -> bool:
        return any(is_value(cell.strip()) for cell in rows[position][1])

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
