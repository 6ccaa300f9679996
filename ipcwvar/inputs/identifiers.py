"""Columns that tell rows apart, such as IDs and free text. They must never be covariates."""

import re

import numpy as np
import pandas as pd

from ipcwvar.inputs.encoding import MOST_DUMMIES

ID_NAME = re.compile(
    r"(^|[\W_])(id|ids|uid|uuid|mrn|nr|identifier)$|^id[\W_]|[a-z](?-i:ID|Id)$|nummer$|barcode$"
    r"|^(pat|patient|subject|subj|usubj|case|fall|record|study|person|p)[\W_]?"
    r"(id|nr|no|num|number|code)?$",
    re.IGNORECASE,
)
# What pandas and R call a column of row names.
_INDEX_NAME = re.compile(r"unnamed: \d+|\.\.\.1|row\.?names?", re.IGNORECASE)
# Alone it proves nothing, as in "lipid". It counts if each patient has their own whole number.
_LOOSE_ID_NAME = re.compile(r"(id|no|nr|num|number|key|code|obs|index)$", re.IGNORECASE)
_WHOLE_NUMBER = "^[0-9]{1,15}$"  # short enough to be exact

# Rules of thumb for telling identifiers and free text from covariates.
_FEWEST_IDS = 10
_FEWEST_RISING_IDS = 100  # a smaller table may be sorted by age
_LEAST_DISTINCT_SHARE_OF_IDS = 0.95
_SMALLEST_LONG_CODE = 10**6
_FEWEST_SPACES_IN_PROSE = 3  # in a cell, on average
_FEWEST_ROWS_OF_A_LONG_NAME = 5  # such as a hospital's, on average; prose seldom repeats


def identifies_rows(
    name: str, present: pd.Series, n_distinct: int, *, leads_a_file: bool = False
) -> bool:
    """Return whether a column is an ID, going by its name and by the values of its filled cells.

    Numbers that merely rise may be what the table was sorted by. They must count the rows, or
    else stand in a file's first column.
    """
    if _INDEX_NAME.fullmatch(name):
        return True
    if ID_NAME.search(name):
        return n_distinct > min(len(present) / 2, MOST_DUMMIES)
    if n_distinct < max(_LEAST_DISTINCT_SHARE_OF_IDS * len(present), _FEWEST_IDS):
        return False
    texts = present.astype("string[pyarrow]")
    if not texts.str.match(_WHOLE_NUMBER).all():
        return False
    numbers = texts.astype("int64").to_numpy()
    steps = np.diff(numbers)
    is_rising = np.mean(steps > 0) > _LEAST_DISTINCT_SHARE_OF_IDS
    is_rising &= leads_a_file or np.median(steps) == 1
    rises_with_the_rows = is_rising and (numbers[0] <= 1 or len(numbers) >= _FEWEST_RISING_IDS)
    has_leading_zeros = texts.str.match("0[0-9]").any()
    is_long_code = numbers.min() >= _SMALLEST_LONG_CODE and texts.str.len().nunique() == 1
    is_named = _LOOSE_ID_NAME.search(name)
    return bool(rises_with_the_rows or has_leading_zeros or is_long_code or is_named)


def is_free_text(texts: pd.Series, n_distinct: int) -> bool:
    """Return whether a column's filled cells are too varied to be categories."""
    if n_distinct > max(len(texts) / 2, _FEWEST_IDS):
        return True
    if n_distinct <= MOST_DUMMIES or len(texts) >= _FEWEST_ROWS_OF_A_LONG_NAME * n_distinct:
        return False
    return bool(texts.str.count(" ").mean() >= _FEWEST_SPACES_IN_PROSE)
