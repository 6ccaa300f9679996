"""The rows of an xlsx workbook."""

import datetime
import io
import re
import zipfile
from collections.abc import Iterator

from ipcwvar.errors import InputError, quoted
from ipcwvar.tables import limits
from ipcwvar.tables.delimited import Row

_ZIP, _OLD_EXCEL = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_DAMAGED = "This is not an xlsx workbook, or it is damaged. Save it again as xlsx or CSV."


def is_workbook(content: bytes) -> bool:
    if content.startswith(_OLD_EXCEL):
        raise InputError(
            "This is an old xls workbook, or one with a password. Save it as xlsx or CSV, "
            "without a password."
        )
    return content.startswith(_ZIP)


def workbook_rows(content: bytes, sheet: str | None) -> tuple[Iterator[Row], str]:
    """The rows of the chosen sheet, by default the fullest, and a line that says which it is."""
    from python_calamine import CalamineWorkbook

    try:
        _require_bounded(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        wanted = [n for n in book.sheet_names if not sheet or n.lower() == sheet.strip().lower()]
        if not wanted:
            raise InputError(
                f"There is no sheet '{sheet}'. Choose one of {quoted(book.sheet_names)}."
            )
        chosen = max(map(book.get_sheet_by_name, wanted), key=lambda s: s.height * s.width)
        values = chosen.to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the Rust reader is not an Exception
        raise InputError(_DAMAGED) from None
    others = [name for name in book.sheet_names if name != chosen.name]
    reading = f"xlsx, sheet '{chosen.name}'"
    if others and not sheet:
        reading += f" (the fullest; the others are {quoted(others)})"
    return ((line, [_text(cell) for cell in row]) for line, row in enumerate(values, 1)), reading


def _require_bounded(content: bytes) -> None:
    """The reader holds a sheet's whole rectangle, so even two far-apart cells can be too much."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > limits.MAX_UNPACKED_MEGABYTES * 2**20:
            raise InputError(
                f"The workbook unpacks to more than the limit of {limits.MAX_UNPACKED_MEGABYTES}"
                " MB. Save the sheet as CSV."
            )
        archive.getinfo("xl/workbook.xml")
        for member in members:
            # Reading to the end also proves that the declared size is the true one.
            with archive.open(member) as stream:
                rows, columns, tail = 0, 0, b""
                while chunk := stream.read(2**22):
                    if cells := _FILLED_CELL.findall(tail + chunk):
                        letters, numbers = (set(part) for part in zip(*cells, strict=True))
                        rows = max(rows, *map(int, numbers))
                        columns = max(columns, *map(_column_number, letters))
                        _require_rectangle(rows, columns)
                    tail = chunk[-500:]


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _require_rectangle(rows: int, columns: int) -> None:
    limits.require_rows(rows - limits.SPARE_LINES)
    if columns > limits.MAX_COLUMNS + limits.SPARE_LINES:
        limits.require_columns(columns)
    if rows * columns > limits.MAX_SHEET_CELLS:
        raise InputError(
            f"A sheet spans more than the limit of {limits.MAX_SHEET_CELLS:,} cells. Save it as"
            " CSV."
        )


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = f"{cell:.0f}" if cell.is_integer() else repr(cell)
        # As text, 1.234 could mean a thousand. A true number must not raise that doubt.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(cell, datetime.timedelta):
        return _text(cell / datetime.timedelta(days=1))
    return str(cell)
