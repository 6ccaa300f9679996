"""The disk cache of simulation results. Nothing from a user's table is ever put here."""

import io
import sqlite3
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import diskcache
import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.paths import store_folder

FORMAT_VERSION = 1
SIZE_LIMIT = 256 * 2**20  # bytes
_VERSION_FIELD = "format_version"
_DAMAGED = "The result cache was damaged, so results are computed again."
_UNUSABLE = (
    "The result cache cannot be written, so results are computed again and not kept. "
    "Set IPCWVAR_CACHE_DIR to a writable folder."
)

Arrays = dict[str, FloatArray]


def pack_arrays(arrays: Mapping[str, FloatArray]) -> bytes:
    """Return the arrays as the bytes of an .npz archive, whose checksums reveal damage."""
    buffer = io.BytesIO()
    fields: dict[str, Any] = {_VERSION_FIELD: FORMAT_VERSION, **arrays}
    np.savez(buffer, **fields)
    return buffer.getvalue()


def unpack_arrays(content: bytes) -> Arrays:
    """Return the arrays that `pack_arrays` packed. Raise ValueError for any other content."""
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as archive:
            arrays = dict(archive)
        version = int(arrays.pop(_VERSION_FIELD))
    except Exception as error:  # damage surfaces as many kinds of error in zipfile and NumPy
        raise ValueError("not an intact archive of arrays") from error
    if version != FORMAT_VERSION:
        raise ValueError(f"format version {version} is unknown")
    return arrays


class _BytesOnly(diskcache.Disk):
    """Reads rows of the cache as plain bytes.

    diskcache itself would unpickle them, which lets whoever can write the folder run code.
    """

    def fetch(self, mode: int, filename: str | None, value: object, read: bool) -> bytes:
        """Return a row's value. Raise ValueError unless it is plain bytes."""
        if not isinstance(value, bytes):
            raise ValueError("not plain bytes")
        return value

    def get(self, key: object, raw: bool) -> object:
        """Return a row's key as it is stored."""
        return key

    def remove(self, file_path: str) -> None:
        """Remove nothing: no value is kept in a file, so a row that names one is not obeyed."""


class Store:
    """A disk cache of named arrays, bounded in size.

    A damaged or unwritable cache never raises an error. It leaves a sentence in `notice`.
    """

    def __init__(self, folder: Path | None = None, size_limit: int = SIZE_LIMIT) -> None:
        self.folder = folder or store_folder()
        self.notice: str | None = None
        self._size_limit = size_limit
        self._lock = threading.Lock()
        self._cache: diskcache.Cache | None = None

    def load(self, key: str) -> Arrays | None:
        """Return the arrays saved under ``key``, or None if they are absent or unreadable."""
        with self._forgiving(), self._opened() as cache:
            content = cache.get(key)
            return None if content is None else unpack_arrays(content)
        return None

    def save(self, key: str, arrays: Mapping[str, FloatArray]) -> None:
        """Keep ``arrays`` under ``key``, if the cache can be written."""
        with self._forgiving(), self._opened() as cache:
            cache.set(key, pack_arrays(arrays))

    def _opened(self) -> diskcache.Cache:
        """Return the cache, in which each use opens a connection of its own.

        It is set up only once, since that takes dozens of SQL statements.
        """
        with self._lock:
            if self._cache is None or not (self.folder / "cache.db").exists():
                self._cache = self._open()
            return self._cache

    def _open(self) -> diskcache.Cache:
        return diskcache.Cache(
            self.folder,
            timeout=5,
            disk=_BytesOnly,
            size_limit=self._size_limit,
            eviction_policy="least-recently-used",
            cull_limit=2,
            # Values stay inside SQLite, whose transactions survive a killed process.
            disk_min_file_size=2**30,
        )

    @contextmanager
    def _forgiving(self) -> Iterator[None]:
        """Turn the cache's errors into a `notice`, and delete a database that is damaged."""
        try:
            yield
        except diskcache.Timeout:
            pass  # busy, not broken: the result is computed or saved another time
        except (OSError, sqlite3.OperationalError):
            self.notice = _UNUSABLE
            self._cache = None
        except sqlite3.DatabaseError:
            self.notice = _DAMAGED
            self._cache = None
            for path in self.folder.glob("cache.db*"):
                with suppress(OSError):
                    path.unlink()
        except (ValueError, TypeError):
            self.notice = _DAMAGED
