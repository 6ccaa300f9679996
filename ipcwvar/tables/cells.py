"""Cells as text: tidying them, and telling which are missing."""

import re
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


def rejoined(parts: Sequence[str], known: Collection[str]) -> list[str]:
    """Undo the splitting of a command line's list, where a ``known`` name has a comma in it."""
    by_pieces = {tuple(map(tidy, name.lower().split(","))): name for name in known}
    names, start = [], 0
    while start < len(parts):
        runs = (
            tuple(map(str.lower, parts[start:stop])) for stop in range(len(parts), start + 1, -1)
        )
        run = next((run for run in runs if run in by_pieces), ())
        names.append(by_pieces[run] if run else parts[start])
        start += len(run) or 1
    return names


def spellings_of(code: str) -> set[str]:
    """In lower case. A column with decimals writes -99 as -99.0 or -99,00."""
    code = code.strip().lower()
    if whole := re.fullmatch(r"(-?[0-9]+)([.,]00?)?", code):
        return {whole[1] + tail for tail in ("", ".0", ",0", ".00", ",00")}
    return {code}


def text_column(cells: Sequence[str]) -> pd.Series:
    return pd.Series(cells, dtype=TEXT).str.strip(_INVISIBLE)


def blank_missing(column: pd.Series, further: Collection[str]) -> pd.Series:
    """For a column of categories."""
    lowered, spellings = column.str.lower(), _MISSING.union(*map(spellings_of, further))
    if not (lowered == "+").any():
        spellings |= {"-", "--", "–", "—"}
    return column.mask(lowered.isin(spellings))


def blank_missing_values(column: pd.Series, further: Collection[str]) -> pd.Series:
    """For a column of numbers, dates or statuses."""
    return blank_missing(column, {*further, *_MISSING_AMONG_VALUES})
