"""Writing a file so that it replaces an old one only once it is whole."""

import errno
import os
import shutil
import uuid
from pathlib import Path

from ipcwvar.errors import InputError


def write_whole(path: Path, content: bytes, way_out: str = "Choose another place.") -> None:
    """Write the file, or raise InputError and leave any old one as it was."""
    had_a_file = path.is_file()
    try:
        if path.exists() and not had_a_file:  # such as a pipe, which has nothing to lose
            path.write_bytes(content)
        else:
            _replace(path.resolve(), content)
    except OSError as error:
        old_file = " The old file is as it was." if had_a_file else ""
        raise InputError(f"Cannot write to {path}: {error.strerror}.{old_file} {way_out}") from None


def _replace(path: Path, content: bytes) -> None:
    if path.exists() and not os.access(path, os.W_OK):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("xb") as stream:
            if path.exists():  # before the content, which may be for its owner's eyes only
                shutil.copymode(path, partial)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        try:
            partial.replace(path)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            path.write_bytes(content)  # a file that is mounted into a container cannot be replaced
    finally:
        partial.unlink(missing_ok=True)
