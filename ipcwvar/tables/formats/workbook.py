"""The rows of an xlsx, xls or ods workbook."""

import datetime
import io
import itertools
import math
import posixpath
import re
import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits
from ipcwvar.tables.formats.archives import ZIP
from ipcwvar.tables.formats.delimited import Row

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_ODS_PART = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")
_LARGE_SHEET, _CHUNK = 20 * 2**20, 2**22
_DAMAGED = (
    "This is not a workbook that can be read: it is damaged, or has a password. Save it again as"
    " xlsx or CSV, without a password."
)


def is_workbook(content: bytes) -> bool:
    return content.startswith((ZIP, _OLD_EXCEL))


def workbook_rows(content: bytes, sheet: str | None) -> tuple[Iterator[Row], str]:
    """The rows of the chosen sheet, by default the fullest visible one, and which it is."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    try:
        archive = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(ZIP) else None
        kind, parts = "xls", {}
        if archive and "content.xml" in archive.namelist():
            kind = "ods"
            _require_bounded_ods(archive)
        elif archive:
            kind, parts = "xlsx", _sheet_parts(archive)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        visible = [
            own.name for own in book.sheets_metadata if own.visible == SheetVisibleEnum.Visible
        ]
        named = [
            name for name in book.sheet_names if sheet and name.lower() == sheet.strip().lower()
        ]
        if sheet and not named:
            raise InputError(
                f"There is no sheet '{sheet}'. Choose one of {quoted(book.sheet_names)}.",
                Remedy.see("sheet"),
            )
        wanted = named or visible or book.sheet_names
        if archive and parts:
            wanted = [_fullest_within_limits(archive, {name: parts[name] for name in wanted})]
        chosen = max(map(book.get_sheet_by_name, wanted), key=lambda own: own.height * own.width)
        values = chosen.to_python(skip_empty_area=False)
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in the Rust reader is not an Exception
        raise InputError(_DAMAGED) from None
    reading = f"{kind}, sheet '{chosen.name}'"
    if not sheet and (others := [name for name in book.sheet_names if name != chosen.name]):
        reading += f" (the fullest visible one; the others are {quoted(others)})"
    return ((line, [_text(cell) for cell in row]) for line, row in enumerate(values, 1)), reading


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Each sheet's member of the archive. What all sheets share must be within the limit."""
    unread = ("xl/worksheets/", "xl/media/", "xl/pivotCache/", "xl/embeddings/")
    limits.require_unpacked(
        sum(own.file_size for own in archive.infolist() if not own.filename.startswith(unread))
    )
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    paths = {own.get("Id"): posixpath.join("/xl", own.get("Target", "")) for own in links}
    members = {f"/{own.filename.lower()}": own for own in archive.infolist()}
    return {
        own.attrib["name"]: members[posixpath.normpath(paths[link]).lower()]
        for own in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
        for key, link in own.attrib.items()
        if key.endswith("}id")
    }


def _fullest_within_limits(archive: zipfile.ZipFile, parts: dict[str, zipfile.ZipInfo]) -> str:
    """The reader holds a sheet's whole rectangle, so even two far-apart cells can be too much."""
    chosen = max(parts, key=lambda name: parts[name].file_size)
    try:
        if parts[chosen].file_size > _LARGE_SHEET:
            limits.require_unpacked(parts[chosen].file_size)
            for chunk in _chunks(archive, parts[chosen]):  # a quick look at each one's end
                rows, columns = _extent(chunk[-20_000:])
                limits.require_rectangle(rows - limits.SPARE_LINES, columns)
            extents = {chosen: _sheet_extent(archive, parts[chosen])}
        else:
            extents = {name: _sheet_extent(archive, own) for name, own in parts.items()}
            # A stray far-off cell makes a sheet wide, not full.
            chosen = max(
                parts, key=lambda name: min(math.prod(extents[name]), parts[name].file_size // 10)
            )
        limits.require_rectangle(extents[chosen][0] - limits.SPARE_LINES, extents[chosen][1])
    except InputError as error:
        others = (
            Remedy.setting(f"Read the sheet {quoted([name])}", sheet=name)
            for name in parts
            if name != chosen
        )
        raise InputError(
            f"In the sheet '{chosen}': {error}", *itertools.islice(others, 3)
        ) from None
    return chosen


def _chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Overlapping. Reading to the end also proves that the declared size is the true one."""
    with archive.open(member) as stream:
        tail = b""
        while chunk := stream.read(_CHUNK):
            yield tail + chunk
            tail = chunk[-500:]


def _sheet_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> tuple[int, int]:
    rows, columns = zip((0, 0), *map(_extent, _chunks(archive, member)), strict=True)
    return max(rows), max(columns)


def _extent(xml: bytes) -> tuple[int, int]:
    if not (cells := _FILLED_CELL.findall(xml)):
        return 0, 0
    letters, numbers = (set(part) for part in zip(*cells, strict=True))
    return max(map(int, numbers)), max(map(_column_number, letters))


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(letters.upper()[::-1]))


def _require_bounded_ods(archive: zipfile.ZipFile) -> None:
    """One cell there can stand for millions. Its reader loads every sheet at once."""
    limits.require_unpacked(sum(own.file_size for own in archive.infolist()))
    xml, row, column, widest = archive.read("content.xml"), 0, 0, 0
    for part in _ODS_PART.finditer(xml):
        repeats = _ODS_REPEATS.search(part[2] or b"")
        count = int(repeats[1]) if repeats else 1
        if part[1] == b"table":
            row = widest = 0
        elif part[1] == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in (part[2] or b""):
                widest = max(widest, column)
                limits.require_rectangle(row - limits.SPARE_LINES, widest)


def _text(cell: object) -> str:
    if isinstance(cell, float):
        text = f"{cell:.0f}" if cell.is_integer() else repr(cell)
        # As text, 1.234 could mean a thousand. A true number must not raise that doubt.
        return text + "0" if text[-4:-3] == "." else text
    if isinstance(cell, datetime.timedelta):
        return _text(cell / datetime.timedelta(days=1))
    return str(cell)
