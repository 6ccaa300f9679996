"""From the bytes of a text file to its characters."""

import codecs
import re

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy

# UTF-32 comes first, since its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE_LENGTH = 100_000
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x19]")
_LARGEST_CONTROL_SHARE = 0.01  # of the characters of a text
# Western text in UTF-16 has a zero in every second byte, and in next to none of the others.
_MANY_ZEROS = 1 / 4
_FEW_ZEROS = 1 / 40
# A file is mostly UTF-8 if it has more than this many non-ASCII characters for each invalid one.
_NON_ASCII_PER_INVALID = 3
_NOT_TEXT = (
    "The file holds binary bytes, so it is damaged, or in a format that cannot be read. Export it "
    "again as CSV or xlsx."
)


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """Return a file's text and the name of its encoding, which is detected if none is given."""
    encoding = encoding or _detect_encoding(content)
    try:
        text = content.decode(encoding)
    except LookupError:
        raise InputError(
            f"There is no encoding {encoding!r}. Try utf-8, utf-16 or windows-1252."
        ) from None
    except ValueError:
        raise InputError(
            f"The file is not valid {encoding} text. Name its encoding, or save it as UTF-8.",
            Remedy.see("encoding"),
        ) from None
    text = text.lstrip("\ufeff")  # a byte order mark
    text = text.rstrip("\x1a\x00")  # DOS's end-of-file mark, and padding
    if _is_binary(text):
        raise InputError(_NOT_TEXT)
    encoding_name = "utf-8" if encoding == "utf-8-sig" else encoding
    return text, encoding_name


def _is_binary(text: str) -> bool:
    sample = text[:_SAMPLE_LENGTH]
    n_controls = len(_CONTROL_CHARACTER.findall(sample))
    return "\x00" in text or n_controls > _LARGEST_CONTROL_SHARE * len(sample)


def _detect_encoding(content: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE_LENGTH]
    if 0 in sample:
        return _utf16_without_a_mark(sample)
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        _refuse_if_mostly_utf8(content, first_invalid_byte=error.start)
        _require_western(sample)
        return "windows-1252"
    return "utf-8"


def _utf16_without_a_mark(sample: bytes) -> str:
    """Return the kind of UTF-16 that explains the sample's zero bytes. Nothing else is text."""
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    fewer, more = sorted([even_zeros, odd_zeros])
    if more / len(sample) > _MANY_ZEROS and fewer / len(sample) < _FEW_ZEROS:
        return "utf-16-be" if even_zeros > odd_zeros else "utf-16-le"
    raise InputError(_NOT_TEXT)


def _refuse_if_mostly_utf8(content: bytes, first_invalid_byte: int) -> None:
    text = content[: first_invalid_byte + _SAMPLE_LENGTH].decode("utf-8", "replace")
    n_non_ascii = len(text) - len(text.encode("ascii", "ignore"))
    n_invalid = text.count("\N{REPLACEMENT CHARACTER}")
    if n_non_ascii > _NON_ASCII_PER_INVALID * n_invalid:
        line = content.count(b"\n", 0, first_invalid_byte) + 1
        raise InputError(
            f"The file is mostly UTF-8, but line {line:,} is not. Correct that line, or name "
            "the encoding.",
            Remedy.see("encoding"),
        ) from None


def _require_western(sample: bytes) -> None:
    """Western text has lone accented letters; whole words of them mean another alphabet."""
    n_non_ascii = sum(map(len, re.findall(rb"[\x80-\xff]+", sample)))
    n_in_whole_words = sum(map(len, re.findall(rb"[\x80-\xff]{4,}", sample)))
    if n_in_whole_words > n_non_ascii / 2:
        from charset_normalizer import from_bytes

        guess = from_bytes(sample).best()
        hint = f" It may be {guess.encoding}." if guess else ""
        raise InputError(
            f"The file is neither Unicode nor Windows-1252.{hint} Name its encoding, "
            "or save it as UTF-8.",
            Remedy.see("encoding"),
        )
