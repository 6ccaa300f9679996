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
from typing import IO, Any, NamedTuple

from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.progress import advance
from ipcwvar.tables import limits

ZIP_SIGNATURE = b"PK\x03\x04"


class _Compression(NamedTuple):
    name: str
    signature: re.Pattern[bytes]  # of a file's first bytes
    open: Callable[..., Any]


_COMPRESSIONS = (
    _Compression("gzip", re.compile(rb"\x1f\x8b"), gzip.open),
    _Compression("bzip2", re.compile(rb"BZh[1-9]1AY&SY"), bz2.open),
    _Compression("xz", re.compile(rb"\xfd7zXZ\x00"), lzma.open),
)
_DAMAGE_ERRORS = (
    OSError,
    EOFError,
    ValueError,
    NotImplementedError,
    lzma.LZMAError,
    zipfile.BadZipFile,
    zlib.error,
)
# A zip file with one of these members is itself a workbook, or some other office document.
_DOCUMENT_MEMBERS = {"[Content_Types].xml", "xl/workbook.xml", "content.xml"}
_ENCRYPTED_FLAG = 1  # bit 0 of a zip member's flags
_MOST_WRAPPINGS = 3
_MOST_FILES_OFFERED = 4


def has_ending(file_name: str, endings: Collection[str]) -> bool:
    """Return whether the file's name has one of the endings, such as "csv", in any letter case."""
    return file_name.lower().rpartition(".")[2] in endings


def unpack(
    content: bytes, chosen_file: str | None, endings: Collection[str]
) -> tuple[bytes, list[str]]:
    """Return the innermost file, and its wrappings in words. A workbook stays as it is.

    Of a zip archive, this takes ``chosen_file``, or else the only file with one of the ``endings``.
    """
    wrappings: list[str] = []
    try:
        while len(wrappings) < _MOST_WRAPPINGS:
            if compression := _compression_of(content):
                content = _read_within_limit(compression.open(io.BytesIO(content)))
                wrappings.append(compression.name)
            elif archive := _as_zip_archive(content):
                member = _choose_member(archive, chosen_file, endings)
                limits.require_bytes(member.file_size, "unpacks to more")
                content = _read_within_limit(archive.open(member))
                wrappings.append(f"zip, file {quoted([member.filename])}")
            else:
                break
    except InputError:
        raise
    except _DAMAGE_ERRORS:
        raise InputError(
            "The file is damaged or cut short, and cannot be unpacked. Export it again."
        ) from None
    return content, wrappings


def _compression_of(content: bytes) -> _Compression | None:
    for compression in _COMPRESSIONS:
        if compression.signature.match(content):
            return compression
    return None


def _as_zip_archive(content: bytes) -> zipfile.ZipFile | None:
    """Return the file as a zip archive, or None if it is no zip file or is a document."""
    if not content.startswith(ZIP_SIGNATURE):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    is_document = bool(_DOCUMENT_MEMBERS.intersection(archive.namelist()))
    return None if is_document else archive


def _read_within_limit(stream: IO[bytes]) -> bytes:
    unpacked = io.BytesIO()
    while chunk := stream.read(limits.MEGABYTE):
        unpacked.write(chunk)
        limits.require_bytes(unpacked.tell(), "unpacks to more")
        advance()  # so that removing the file stops this
    return unpacked.getvalue()


def _choose_member(
    archive: zipfile.ZipFile, chosen_file: str | None, endings: Collection[str]
) -> zipfile.ZipInfo:
    files = {
        member.filename: member
        for member in archive.infolist()
        if not member.is_dir() and not PurePosixPath(member.filename).name.startswith(".")
    }
    # Each step narrows the candidates, unless it would leave none.
    candidates = [path for path in files if has_ending(path, endings)] or list(files)
    candidates = [path for path in candidates if "readme" not in path.lower()] or candidates
    if chosen_file:
        candidates = [path for path in files if _is_named(path, chosen_file)] or candidates
    if not candidates:
        raise InputError("The zip file is empty. Choose one that holds a table.")
    if len(candidates) > 1:
        offered = candidates[:_MOST_FILES_OFFERED]
        raise InputError(
            f"The zip file holds several tables: {quoted(candidates)}. Choose one.",
            *(Remedy.setting(f"Read {quoted([path])}", sheet=path) for path in offered),
            Remedy.see("sheet"),
        )
    member = files[candidates[0]]
    if member.flag_bits & _ENCRYPTED_FLAG:
        raise InputError("The zip file has a password. Unpack it, and choose the table itself.")
    return member


def _is_named(path: str, name: str) -> bool:
    """Return whether ``name`` is the whole path or its last part, in any letter case."""
    return name.lower() in (path.lower(), PurePosixPath(path).name.lower())
