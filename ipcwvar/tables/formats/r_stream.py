"""The numbers and texts in an R file, which is binary or ASCII.

The layout is that of "Serialization Formats" in the manual R Internals.
"""

import codecs
import io
import struct
from abc import ABC, abstractmethod
from typing import Any

import numpy as np
from numpy.typing import NDArray

NA_INTEGER = -(2**31)
_NA_LENGTH = -1  # of a missing text
_LATIN_1_FLAG = 1 << 14
_UTF_8_FLAG = 1 << 15
_FLAGS_AND_LENGTH = struct.Struct(">ii")


class Stream(ABC):
    """A position in a file, which each read moves on."""

    encoding = "utf-8"  # of texts that do not state theirs

    @abstractmethod
    def integers(self, count: int) -> NDArray[np.int32]:
        """Return the next integers, with `NA_INTEGER` for a missing one."""

    @abstractmethod
    def doubles(self, count: int) -> NDArray[np.float64]:
        """Return the next real numbers, with NaN for a missing one."""

    @abstractmethod
    def characters(self, length: int) -> bytes:
        """Return the bytes of the next text."""

    @abstractmethod
    def skip_raw(self, count: int) -> None:
        """Move past a raw vector."""

    def integer(self) -> int:
        """Return the next integer."""
        return int(self.integers(1)[0])

    def text(self, flags: int) -> str | None:
        """Return the text whose ``flags`` have just been read, or None if it is missing."""
        length = self.integer()
        if length == _NA_LENGTH:
            return None
        return self.characters(length).decode(self._encoding_of(flags))

    def texts(self, count: int) -> list[str | None]:
        """Return the elements of a character vector."""
        return [self.text(self.integer()) for _ in range(count)]

    def _encoding_of(self, flags: int) -> str:
        if flags & _UTF_8_FLAG:
            return "utf-8"
        return "cp1252" if flags & _LATIN_1_FLAG else self.encoding  # as R itself reads Latin-1


class BinaryStream(Stream):
    """R's usual form, in which numbers are big-endian."""

    def __init__(self, content: bytes, offset: int) -> None:
        self._content = content
        self._offset = offset

    def _array(self, dtype: str, count: int) -> NDArray[Any]:
        if count < 0:
            raise ValueError("a negative length")
        array = np.frombuffer(self._content, dtype, count, self._offset)
        self._offset += array.nbytes
        return array

    def integers(self, count: int) -> NDArray[np.int32]:
        return self._array(">i4", count).astype(np.int32)

    def doubles(self, count: int) -> NDArray[np.float64]:
        # Through integers, so that every bit is kept: integer64 stores its values in doubles.
        return self._array(">i8", count).astype(np.int64).view(np.float64)

    def characters(self, length: int) -> bytes:
        return self._array("u1", length).tobytes()

    def skip_raw(self, count: int) -> None:
        self._array("u1", count)

    def texts(self, count: int) -> list[str | None]:
        """Return what `Stream.texts` does, several times as fast: a large file is mostly this."""
        content = self._content
        offset = self._offset
        texts: list[str | None] = []
        for _ in range(count):
            flags, length = _FLAGS_AND_LENGTH.unpack_from(content, offset)
            offset += _FLAGS_AND_LENGTH.size
            if length <= _NA_LENGTH:
                texts.append(None)
            else:
                texts.append(content[offset : offset + length].decode(self._encoding_of(flags)))
                offset += length
        self._offset = offset
        return texts


class AsciiStream(Stream):
    """The form with one value a line, which ``ascii = TRUE`` writes."""

    def __init__(self, content: bytes, offset: int) -> None:
        self._lines = io.BytesIO(content)
        self._lines.seek(offset)

    def _words(self, count: int) -> list[bytes]:
        return [next(self._lines).rstrip(b"\r\n") for _ in range(count)]

    def integers(self, count: int) -> NDArray[np.int32]:
        words = self._words(count)
        return np.array([NA_INTEGER if word == b"NA" else int(word) for word in words], np.int32)

    def doubles(self, count: int) -> NDArray[np.float64]:
        words = [word.decode().replace("NA", "nan") for word in self._words(count)]
        return np.array([float.fromhex(word) if "x" in word else float(word) for word in words])

    def characters(self, length: int) -> bytes:
        (escaped,) = self._words(1)
        unescaped = codecs.decode(escaped.replace(rb"\?", b"?"), "unicode_escape")
        return unescaped.encode("latin-1")

    def skip_raw(self, count: int) -> None:
        self._words(count)
