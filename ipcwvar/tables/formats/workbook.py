"""The rows of an xlsx, xls or ods workbook."""

import datetime
import io
import marshal
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.formats.archives import ZIP_SIGNATURE
from ipcwvar.tables.formats.sheet_sizes import (
    fullest_xlsx_sheet,
    require_ods_within_limits,
    xlsx_sheet_members,
)

if TYPE_CHECKING:
    from python_calamine import CalamineWorkbook

    from ipcwvar.tables.formats.delimited import Row  # with pandas, which is slow to load

_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
_DAMAGED = (
    "This is not a workbook that can be read: it is damaged, or has a password. Save it again as"
    " xlsx or CSV, without a password."
)


def is_workbook(content: bytes) -> bool:
    """Return whether the file starts as a workbook does. Unpack plain zip archives first."""
    return content.startswith((ZIP_SIGNATURE, _XLS_SIGNATURE))


@dataclass(frozen=True)
class Sheet:
    """A sheet's cells as text, packed so as to take little memory until each row is needed."""

    reading: str  # which sheet it is, in words
    packed_rows: list[bytes]

    def rows(self) -> Iterator["Row"]:
        """Yield each row with its number."""
        for line, packed in enumerate(self.packed_rows, 1):
            yield line, marshal.loads(packed)


def read_sheet(content: bytes, chosen_sheet: str | None) -> Sheet:
    """Return the chosen sheet, or else the fullest visible one."""
    from python_calamine import CalamineWorkbook

    try:
        archive = None
        sheet_members = {}
        if content.startswith(ZIP_SIGNATURE):
            archive = zipfile.ZipFile(io.BytesIO(content))
        if archive is None:
            format_name = "xls"
        elif "content.xml" in archive.namelist():
            format_name = "ods"
            require_ods_within_limits(archive)
        else:
            format_name = "xlsx"
            sheet_members = xlsx_sheet_members(archive)

        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        candidates = _candidate_sheets(book, chosen_sheet)
        if archive and sheet_members:
            candidate_members = {name: sheet_members[name] for name in candidates}
            candidates = [fullest_xlsx_sheet(archive, candidate_members)]
        sheets = map(book.get_sheet_by_name, candidates)
        fullest = max(sheets, key=lambda sheet: sheet.height * sheet.width)
        if fullest.end:
            last_row, last_column = fullest.end
            limits.require_rectangle(last_row - limits.SPARE_LINES, last_column + 1)
        values = fullest.to_python(skip_empty_area=False)
    except (InputError, MemoryError, ImportError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the Rust reader is not an Exception
        raise InputError(_DAMAGED) from None

    reading = f"{format_name}, sheet '{fullest.name}'"
    other_sheets = [name for name in book.sheet_names if name != fullest.name]
    if other_sheets and not chosen_sheet:
        reading += f" (the fullest visible one; the others are {quoted(other_sheets)})"
    return Sheet(reading, [marshal.dumps([_as_text(cell) for cell in row]) for row in values])


def _candidate_sheets(book: "CalamineWorkbook", chosen_sheet: str | None) -> list[str]:
    """Return the name of the chosen sheet; or else those of the visible ones, or of all."""
    from python_calamine import SheetVisibleEnum

    if not chosen_sheet:
        visible_names = [
            sheet.name
            for sheet in book.sheets_metadata
            if sheet.visible == SheetVisibleEnum.Visible
        ]
        return visible_names or book.sheet_names
    names = [name for name in book.sheet_names if name.lower() == chosen_sheet.strip().lower()]
    if not names:
        raise InputError(
            f"There is no sheet '{chosen_sheet}'. Choose one of {quoted(book.sheet_names)}.",
            Remedy.see("sheet"),
        )
    return names


def _as_text(cell: object) -> str:
    if isinstance(cell, float):
        text = f"{cell:.0f}" if cell.is_integer() else repr(cell)
        # As text, 1.234 could mean a thousand. A true number must not raise that doubt.
        has_three_decimals = text[-4:-3] == "."
        return text + "0" if has_three_decimals else text
    if isinstance(cell, datetime.timedelta):
        return _as_text(cell / datetime.timedelta(days=1))
    return str(cell)
