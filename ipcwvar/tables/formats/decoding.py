"""From the bytes of a text file to its characters."""

import codecs
import re

from ipcwvar.errors import InputError
from ipcwvar.findings import Remedy

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_SAMPLE = 100_000
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19]")
_NOT_TEXT = (
    "The file holds binary bytes, so it is damaged, or in a format that cannot be read. Export it "
    "again as CSV or xlsx."
)


def decode(content: bytes, encoding: str | None) -> tuple[str, str]:
    """The text, and the name of its encoding."""
    encoding = encoding or _detect(content)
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
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text or len(_BINARY.findall(text[:_SAMPLE])) > 0.01 * len(text[:_SAMPLE]):
        raise InputError(_NOT_TEXT)
    return text, {"utf-8-sig": "utf-8"}.get(encoding, encoding)


def _detect(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    sample = content[:_SAMPLE]
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    if even or odd:
        raise InputError(_NOT_TEXT)
    try:
        content.decode("utf-8")
    except UnicodeDecodeError as error:
        lenient = content[: error.start + _SAMPLE].decode("utf-8", "replace")
        if len(lenient) - len(lenient.encode("ascii", "ignore")) > 3 * lenient.count("\ufffd"):
            line = content.count(b"\n", 0, error.start) + 1
            raise InputError(
                f"The file is mostly UTF-8, but line {line:,} is not. Correct that line, or name "
                "the encoding.",
                Remedy.see("encoding"),
            ) from None
        _require_western(sample)
        return "windows-1252"
    return "utf-8"


def _require_western(sample: bytes) -> None:
    """Western text has lone accented letters; whole words of them mean another alphabet."""
    high = sum(map(len, re.findall(rb"[\x80-\xff]+", sample)))
    in_words = sum(map(len, re.findall(rb"[\x80-\xff]{4,}", sample)))
    if in_words > high / 2:
        from charset_normalizer import from_bytes

        guess = from_bytes(sample).best()
        hint = f" It may be {guess.encoding}." if guess else ""
        raise InputError(
            f"The file is neither Unicode nor Windows-1252.{hint} Name its encoding, "
            "or save it as UTF-8.",
            Remedy.see("encoding"),
        )
