"""Measuring the sheets of an xlsx or ods workbook from their XML, before any is loaded.

The workbook reader holds a sheet's whole rectangle, so even two far-apart cells can be too much.
"""

import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits

_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^>]*?\br=["']([A-Za-z]+)(\d+)["'][^>]*(?<!/)>""")
_ODS_TAG = re.compile(rb"<table:(table|table-row|table-cell|covered-table-cell)(\s[^>]*)?>")
_ODS_REPEATS = re.compile(rb"""number-(?:rows|columns)-repeated=["'](\d+)""")
# What the reader loads of an xlsx file only on demand, or never.
_UNSHARED_FOLDERS = ("xl/worksheets/", "xl/media/", "xl/pivotCache/", "xl/embeddings/")
_LARGE_SHEET_BYTES = 20 * limits.MEGABYTE  # beyond this, only the largest sheet is measured
_CHUNK_BYTES = 4 * limits.MEGABYTE
_OVERLAP_BYTES = 500  # so that no cell's tag is lost between two chunks
_QUICK_LOOK_BYTES = 20_000
_FEWEST_BYTES_A_CELL = 10
_MOST_SHEETS_OFFERED = 3


class _Extent(NamedTuple):
    """The last row and the last column that have a filled cell, counted from 1."""

    n_rows: int
    n_columns: int

    def require_within_limits(self) -> None:
        limits.require_rectangle(self.n_rows - limits.SPARE_LINES, self.n_columns)


def xlsx_sheet_members(archive: zipfile.ZipFile) -> dict[str, zipfile.ZipInfo]:
    """Return each sheet's member of the archive. What all sheets share must be within the limit."""
    members = archive.infolist()
    shared = [member for member in members if not member.filename.startswith(_UNSHARED_FOLDERS)]
    limits.require_unpacked(sum(member.file_size for member in shared))

    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    path_by_link = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    member_by_path = {f"/{member.filename.lower()}": member for member in members}
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    member_by_sheet = {}
    for sheet in workbook.iterfind(".//{*}sheet"):
        for attribute, link_id in sheet.attrib.items():
            if attribute.endswith("}id"):  # r:id, in whichever namespace
                path = posixpath.normpath(path_by_link[link_id]).lower()
                member_by_sheet[sheet.attrib["name"]] = member_by_path[path]
    return member_by_sheet


def fullest_xlsx_sheet(archive: zipfile.ZipFile, members: dict[str, zipfile.ZipInfo]) -> str:
    """Return the name of the fullest of these sheets. If it is too large, offer the others."""
    fullest = max(members, key=lambda name: members[name].file_size)
    try:
        if members[fullest].file_size > _LARGE_SHEET_BYTES:
            extent = _large_sheet_extent(archive, members[fullest])
        else:
            extents = {name: _sheet_extent(archive, member) for name, member in members.items()}
            fullest = max(members, key=lambda name: _most_cells(extents[name], members[name]))
            extent = extents[fullest]
        extent.require_within_limits()
    except InputError as error:
        offered = [name for name in members if name != fullest][:_MOST_SHEETS_OFFERED]
        raise InputError(
            f"In the sheet '{fullest}': {error}",
            *(Remedy.setting(f"Read the sheet {quoted([name])}", sheet=name) for name in offered),
        ) from None
    return fullest


def _most_cells(extent: _Extent, member: zipfile.ZipInfo) -> int:
    """Return a bound on a sheet's filled cells. A stray far-off cell makes it wide, not full."""
    return min(extent.n_rows * extent.n_columns, member.file_size // _FEWEST_BYTES_A_CELL)


def _large_sheet_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> _Extent:
    """Return a sheet's extent, after a quick look at each chunk's end that may refuse it sooner."""
    limits.require_unpacked(member.file_size)
    for chunk in _overlapping_chunks(archive, member):
        _extent(chunk[-_QUICK_LOOK_BYTES:]).require_within_limits()
    return _sheet_extent(archive, member)


def _sheet_extent(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> _Extent:
    extents = [_extent(chunk) for chunk in _overlapping_chunks(archive, member)]
    return _Extent(
        n_rows=max((extent.n_rows for extent in extents), default=0),
        n_columns=max((extent.n_columns for extent in extents), default=0),
    )


def _overlapping_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """Yield a member's bytes. Reading to the end also proves that its declared size is true."""
    with archive.open(member) as stream:
        overlap = b""
        while chunk := stream.read(_CHUNK_BYTES):
            yield overlap + chunk
            overlap = chunk[-_OVERLAP_BYTES:]


def _extent(xml: bytes) -> _Extent:
    addresses = _FILLED_CELL.findall(xml)
    if not addresses:
        return _Extent(0, 0)
    column_letters, row_numbers = zip(*addresses, strict=True)
    return _Extent(
        n_rows=max(map(int, set(row_numbers))),
        n_columns=max(map(_column_number, set(column_letters))),
    )


def _column_number(letters: bytes) -> int:
    """Return 1 for column A, 26 for Z, 27 for AA, and so on."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + (letter - ord("A") + 1)
    return number


def require_ods_within_limits(archive: zipfile.ZipFile) -> None:
    """Refuse an ods workbook if any sheet is too large, since its reader loads them all at once.

    One cell or row there can stand for millions of repeats.
    """
    limits.require_unpacked(sum(member.file_size for member in archive.infolist()))
    row = 0
    column = 0
    last_filled_column = 0
    for tag in _ODS_TAG.finditer(archive.read("content.xml")):
        name, attributes = tag.groups(default=b"")
        repeats = _ODS_REPEATS.search(attributes)
        n_repeats = int(repeats[1]) if repeats else 1
        if name == b"table":
            row = 0
            last_filled_column = 0
        elif name == b"table-row":
            row += n_repeats
            column = 0
        else:
            column += n_repeats
            if b"value-type" in attributes:
                last_filled_column = max(last_filled_column, column)
                limits.require_rectangle(row - limits.SPARE_LINES, last_filled_column)
