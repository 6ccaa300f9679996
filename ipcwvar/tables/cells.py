"""Cells as text: tidying them, and telling which are missing."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import TypeAlias

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcwvar.arrays import BoolArray

TEXT = pd.StringDtype("pyarrow")  # a tenth of the memory of Python strings

_ALWAYS_MISSING = frozenset(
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
        "'--",
        "blank(s)",
    ]
)
# Each of these can be a real category, as in "therapy: none" or "receptor: −".
_MISSING_AMONG_VALUES = frozenset(
    [
        "none",
        "nil",
        "unknown",
        "unbekannt",
        "-",
        "--",
        "---",
        "–",
        "—",
        "inf",
        "-inf",
        "not available",
        "not applicable",
        "not reported",
        "not done",
        "n.d.",
        "unk",
    ]
)
_DASHES = ("-", "--", "–", "—")
_UNKNOWN = (
    r"not (available|applicable|evaluated|reported|known|recorded|stated|collected|done|assessed)"
    r"|unknown|missing|discrepancy|pending|refused|don.t know|no answer|n/?a|unbekannt|keine angabe"
)
_BRACKETED_UNKNOWN = rf"^[\[(<]({_UNKNOWN})[\])>]$"
_BRACKETED_WORDS = r"^\[\D*\]$"
_NUMBER_OR_DATE = re.compile(r"[-+−]?[\d\s.,:/'T-]*\d[\d.,]*([eE][-+]?\d+)?")
_FULL_WIDTH = "[\uff01-\uff5e]"
_INVISIBLE = " \t\r\n\u00a0\u200b\u202f\u2009\u3000\ufeff"

ArrowArray: TypeAlias = pa.Array | pa.ChunkedArray


def tidy(text: str) -> str:
    """Return the text in Unicode's composed form, trimmed, with single spaces between words."""
    composed = unicodedata.normalize("NFC", text)
    return " ".join(composed.strip(_INVISIBLE).split())


def is_missing_text(text: str) -> bool:
    """Return whether the text stands for a missing value in any column, as NA does."""
    return text.lower() in _ALWAYS_MISSING


def rejoin_known_names(parts: Sequence[str], known: Collection[str]) -> list[str]:
    """Return the names in a list that was split at commas, though a ``known`` name may have one.

    Of the known names that fit at one place, the longest wins.
    """
    name_by_parts = {tuple(map(tidy, name.lower().split(","))): name for name in known}
    names = []
    start = 0
    while start < len(parts):
        for stop in range(len(parts), start + 1, -1):
            joined_parts = tuple(part.lower() for part in parts[start:stop])
            if joined_parts in name_by_parts:
                names.append(name_by_parts[joined_parts])
                start = stop
                break
        else:
            names.append(parts[start])
            start += 1
    return names


def spellings_of(code: str) -> set[str]:
    """Return the ways in which a column may write a code, in lower case.

    A column with decimals writes -99 as -99.0 or -99,00.
    """
    code = code.strip().lower()
    if whole_number := re.fullmatch(r"(-?[0-9]+)([.,]00?)?", code):
        return {whole_number[1] + decimals for decimals in ("", ".0", ",0", ".00", ",00")}
    return {code}


def is_number_or_date(text: str) -> bool:
    """Return whether the text looks like a number or a date, without trying to read it."""
    return bool(_NUMBER_OR_DATE.fullmatch(text))


def means_unknown(label: str) -> bool:
    """Return whether a label says that the value is not known, as "[Not Available]" does."""
    return bool(re.fullmatch(_UNKNOWN, label.lower().strip("[]()<> ")))


def value_key(text: str) -> str:
    """Return a key that all spellings of a value share: 1, 1.0 and 1,00, or Dead and dead."""
    return re.sub(r"^0*([0-9]+?)(?:[.,]0*)?$", r"\1", text.strip().lower())


def as_arrow(column: pd.Series) -> ArrowArray:
    """Return the column in Arrow, which is quick and leaves the interpreter to other threads."""
    return pa.array(column)


def from_arrow(array: ArrowArray, like: pd.Series | None = None) -> pd.Series:
    """Return Arrow strings as a column of text, with the index of ``like``."""
    index = None if like is None else like.index
    return pd.Series(pd.arrays.ArrowStringArray(array), index)


def matching(column: pd.Series, pattern: str) -> BoolArray:
    """Return which cells contain the regular expression. A missing cell does not."""
    matches = pc.match_substring_regex(as_arrow(column), pattern)
    return np.asarray(pc.fill_null(matches, False))


def text_column(cells: Sequence[str] | ArrowArray) -> pd.Series:
    """Return the cells as a column of text, without the white space around each."""
    if not isinstance(cells, pa.Array | pa.ChunkedArray):
        cells = pa.array(cells, pa.large_string())
    return from_arrow(pc.utf8_trim(cells, _INVISIBLE))


def blank_missing_categories(column: pd.Series, missing_codes: Collection[str]) -> pd.Series:
    """Return a column of categories with NA in its missing cells. "None" stays a category."""
    return _blank_missing(column, frozenset(missing_codes), _BRACKETED_UNKNOWN)


def blank_missing_values(column: pd.Series, missing_codes: Collection[str]) -> pd.Series:
    """Return a column of numbers, dates or statuses with NA in its missing cells."""
    return _blank_missing(
        column,
        _MISSING_AMONG_VALUES.union(missing_codes),
        f"{_BRACKETED_UNKNOWN}|{_BRACKETED_WORDS}",
    )


def _blank_missing(
    column: pd.Series, missing_codes: frozenset[str], missing_pattern: str
) -> pd.Series:
    cells = _without_full_width(column)
    lower_case = pc.utf8_lower(cells)
    has_plus_signs = pc.any(pc.equal(lower_case, "+")).as_py()  # then a dash means negative
    spellings = _missing_spellings(missing_codes, with_dashes=not has_plus_signs)
    is_missing = pc.or_(
        pc.is_in(lower_case, spellings),
        pc.match_substring_regex(lower_case, missing_pattern),
    )
    if pc.any(is_missing).as_py():
        cells = pc.if_else(is_missing, None, cells)
    return from_arrow(cells, like=column)


def _without_full_width(column: pd.Series) -> ArrowArray:
    """Return the cells with plain digits and letters in place of East Asian full-width ones."""
    cells = as_arrow(column)
    if pc.all(pc.string_is_ascii(cells)).as_py():
        return cells
    has_full_width = matching(column, _FULL_WIDTH)
    if not has_full_width.any():
        return cells
    return pc.if_else(has_full_width, pc.utf8_normalize(cells, "NFKC"), cells)


def _missing_spellings(missing_codes: frozenset[str], *, with_dashes: bool) -> ArrowArray:
    spellings = set(_ALWAYS_MISSING)
    for code in missing_codes:
        if code in _MISSING_AMONG_VALUES:
            spellings.add(code)
        else:
            spellings.update(spellings_of(code))
    if with_dashes:
        spellings.update(_DASHES)
    return pa.array(list(spellings), pa.large_string())
