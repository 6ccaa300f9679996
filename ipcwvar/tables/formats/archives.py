"""Taking a table out of a gzip, bzip2, xz or zip file, in memory and within the limit."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Collection
from pathlib import PurePosixPath
from typing import IO, Any

from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.tables import limits

ZIP = b"PK\x03\x04"
_COMPRESSIONS: dict[str, tuple[re.Pattern[bytes], Callable[..., Any]]] = {
    "gzip": (re.compile(rb"\x1f\x8b"), gzip.open),
    "bzip2": (re.compile(rb"BZh[1-9]1AY&SY"), bz2.open),
    "xz": (re.compile(rb"\xfd7zXZ\x00"), lzma.open),
}
DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    NotImplementedError,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)
_DEEPEST = 3


def _bounded(stream: IO[bytes]) -> bytes:
    content = stream.read(limits.MAX_MEGABYTES * 2**20 + 1)
    limits.require_bytes(len(content), "unpacks to more")
    return content


def unpack(content: bytes, chosen: str | None, endings: Collection[str]) -> tuple[bytes, list[str]]:
    """The innermost file, and the wrappings in words. A workbook stays as it is."""
    wrappings: list[str] = []
    try:
        while len(wrappings) < _DEEPEST:
            if kind := next(
                (k for k, (mark, _) in _COMPRESSIONS.items() if mark.match(content)), None
            ):
                content = _bounded(_COMPRESSIONS[kind][1](io.BytesIO(content)))
                wrappings.append(kind)
            elif content.startswith(ZIP) and not _is_document(
                archive := zipfile.ZipFile(io.BytesIO(content))
            ):
                member = _table_in(archive, chosen, endings)
                limits.require_bytes(member.file_size, "unpacks to more")
                content = _bounded(archive.open(member))
                wrappings.append(f"zip, file {quoted([member.filename])}")
            else:
                break
    except InputError:
        raise
    except DAMAGE:
        raise InputError(
            "The file is damaged or cut short, and cannot be unpacked. Export it again."
        ) from None
    return content, wrappings


def _is_document(archive: zipfile.ZipFile) -> bool:
    return bool({"[Content_Types].xml", "xl/workbook.xml", "content.xml"} & set(archive.namelist()))


def _table_in(
    archive: zipfile.ZipFile, chosen: str | None, endings: Collection[str]
) -> zipfile.ZipInfo:
    files = {
        member.filename: member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    }
    tables = [name for name in files if name.lower().rpartition(".")[2] in endings] or list(files)
    tables = [name for name in tables if "readme" not in name.lower()] or tables
    if chosen:
        tables = [
            name
            for name in files
            if chosen.lower() in (name.lower(), PurePosixPath(name).name.lower())
        ] or tables
    if not tables:
        raise InputError("The zip file is empty. Choose one that holds a table.")
    if len(tables) > 1:
        raise InputError(
            f"The zip file holds several tables: {quoted(tables)}. Choose one.",
            *(Remedy.setting(f"Read {quoted([name])}", sheet=name) for name in tables[:4]),
            Remedy.see("sheet"),
        )
    if files[tables[0]].flag_bits & 1:
        raise InputError("The zip file has a password. Unpack it, and choose the table itself.")
    return files[tables[0]]
