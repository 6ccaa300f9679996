"""Cells as text: tidying them, and telling which are missing."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ipcwvar.arrays import BoolArray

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
_UNKNOWN = (
    r"not (available|applicable|evaluated|reported|known|recorded|stated|collected|done|assessed)"
    r"|unknown|missing|discrepancy|pending|refused|don.t know|no answer|n/?a|unbekannt|keine angabe"
)
_BRACKETED = rf"^[\[(<]({_UNKNOWN})[\])>]$"
_VALUE = re.compile(r"[-+−]?[\d\s.,:/'T-]*\d[\d.,]*([eE][-+]?\d+)?")
_FULL_WIDTH = "[\uff01-\uff5e]"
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


def is_value(text: str) -> bool:
    """A number or a date, by its looks."""
    return bool(_VALUE.fullmatch(text))


def means_unknown(label: str) -> bool:
    return bool(re.fullmatch(_UNKNOWN, label.lower().strip("[]()<> ")))


def value_key(text: str) -> str:
    """1, 1.0 and 1,00 are one value, and so are Dead and dead."""
    return re.sub(r"^0*([0-9]+?)(?:[.,]0*)?$", r"\1", text.strip().lower())


def words_of(name: str) -> list[str]:
    """In lower case, split at anything but a letter or digit, and at capitals inside a word."""
    spaced = re.sub(
        r"(?<=[a-zß-ÿ])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})|(?<=[^\W\d])(?=\d)", " ", name
    )
    return re.findall(r"[^\W_]+", spaced.lower())


# Columns are worked on in Arrow, which is quick and leaves the interpreter to other threads.
def as_arrow(column: pd.Series) -> Any:
    return pa.array(column)


def from_arrow(array: Any, like: pd.Series | None = None) -> pd.Series:
    return pd.Series(pd.arrays.ArrowStringArray(array), None if like is None else like.index)


def matching(column: pd.Series, pattern: str) -> BoolArray:
    return np.asarray(pc.fill_null(pc.match_substring_regex(as_arrow(column), pattern), False))


def text_column(cells: Any) -> pd.Series:
    is_arrow = isinstance(cells, pa.Array | pa.ChunkedArray)
    return from_arrow(
        pc.utf8_trim(cells if is_arrow else pa.array(cells, pa.large_string()), _INVISIBLE)
    )


def blank_missing(
    column: pd.Series, further: Collection[str], bracketed: str = _BRACKETED
) -> pd.Series:
    """For a column of categories. Full-width digits and letters become plain ones."""
    cells = as_arrow(column)
    if not pc.all(pc.string_is_ascii(cells)).as_py() and matching(column, _FULL_WIDTH).any():
        cells = pc.if_else(matching(column, _FULL_WIDTH), pc.utf8_normalize(cells, "NFKC"), cells)
    lowered = pc.utf8_lower(cells)
    has_signs = pc.any(pc.equal(lowered, "+")).as_py()  # then a dash means negative
    spellings = _spellings(frozenset(further), dashes=not has_signs)
    missing = pc.or_(pc.is_in(lowered, spellings), pc.match_substring_regex(lowered, bracketed))
    return from_arrow(
        pc.if_else(missing, None, cells) if pc.any(missing).as_py() else cells, column
    )


def _spellings(further: frozenset[str], *, dashes: bool) -> Any:
    own = (spellings_of(code) for code in further - _MISSING_AMONG_VALUES)
    known = _MISSING.union(
        further & _MISSING_AMONG_VALUES, *own, ("-", "--", "–", "—") if dashes else ()
    )
    return pa.array(list(known), pa.large_string())


def blank_missing_values(column: pd.Series, further: Collection[str]) -> pd.Series:
    """For a column of numbers, dates or statuses."""
    return blank_missing(column, {*further, *_MISSING_AMONG_VALUES}, rf"{_BRACKETED}|^\[\D*\]$")
