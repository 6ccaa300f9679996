"""Cells as text: tidying them, and telling which are missing."""

import unicodedata
from collections.abc import Collection, Sequence

import pandas as pd

TEXT = pd.StringDtype("pyarrow")  # a tenth of the memory of Python strings

_MISSING = frozenset(
    [
        "",
        "na",
        "n/a",
        "n.a.",
        "n.a",
        "nan",
        "nat",
        "<na>",
        "null",
        "(null)",
        "\\n",
        ".",
        "..",
        "?",
        "missing",
        "k.a.",
        "k. a.",
        "#n/a",
        "#na",
        "#nv",
        "#null!",
        "#value!",
        "#div/0!",
        "#ref!",
        "#num!",
        "#wert!",
    ]
)
# Each of these can be a real category, as in "therapy: none" or "receptor: −".
_MISSING_AMONG_VALUES = frozenset(
    ["none", "nil", "unknown", "unbekannt", "-", "--", "---", "–", "—", "inf", "-inf"]
)
_INVISIBLE = " \t\r\n\u00a0\u200b\u202f\u2009\u3000\ufeff"


def tidy(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).strip(_INVISIBLE).split())


def is_missing_text(text: str) -> bool:
    return text.lower() in _MISSING


def text_column(cells: Sequence[str]) -> pd.Series:
    return pd.Series(cells, dtype=TEXT).str.strip(_INVISIBLE)


def blank_missing(column: pd.Series, further: Collection[str]) -> pd.Series:
    """For a column of categories."""
    lowered, spellings = column.str.lower(), _MISSING | {text.strip().lower() for text in further}
    if not (lowered == "+").any():
        spellings |= {"-", "--", "–", "—"}
    return column.mask(lowered.isin(spellings))


def blank_missing_values(column: pd.Series, further: Collection[str]) -> pd.Series:
    """For a column of numbers, dates or statuses."""
    return blank_missing(column, {*further, *_MISSING_AMONG_VALUES})
