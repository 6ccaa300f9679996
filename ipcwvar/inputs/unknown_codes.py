"""Numbers such as 99 or 9999 that seem to stand for "unknown", by rules of thumb."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import counted, subject
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import CENSORED
from ipcwvar.survival.units import DAYS_IN

CENTURY_IN_DAYS = 36_525

# What registries write for "unknown": 9, 99, 998, 99.9, 88, 77, −1 and the like.
_CODE = re.compile(r"-?9+[6-9]?(\.9+)?|-?8{2,}|7{2,}|-[1-9]")
_MOST_CODES = 4  # at one end of a column's values
_SMALLEST_HEAPED_CODE = 77
_SMALLEST_CLEAR_CODE = 99  # which is suspect even in a single row
_SMALLEST_CERTAIN_CODE = 999
_FEWEST_REAL_VALUES = 3
_FEWEST_ROWS_IN_A_HEAP = 5
_FEWEST_ROWS_WITH_A_CODE = 3
_GAP_IN_STEPS = 5  # between a negative code and the real values, in steps between two of those

# An outlier that is no usual code must be cut off by a wide gap from many other values.
_GAP_IN_RANGES = 3
_LARGEST_OUTLYING_SHARE = 0.3
_FEWEST_VALUES = 10
_MOST_VALUES_IN_A_REMEDY = 3


class PlaceholderTimes(NamedTuple):
    """The rows whose follow-up time is surely a placeholder, and a finding on any that may be."""

    is_left_out: BoolArray
    findings: list[Finding]


def placeholder_times(time: FloatArray, status: IntArray, name: str, unit: str) -> PlaceholderTimes:
    """Find follow-up times such as 9999.

    One that events have too is no time at all. Among the censored alone, it may be real.
    """
    nobody = np.zeros(len(time), bool)
    distinct, counts = _tally(time)
    codes = [code for code in _likely_codes(distinct, counts) if code >= _SMALLEST_CLEAR_CODE]
    if not codes:
        return PlaceholderTimes(nobody, [])

    has_code = np.isin(time, codes)
    is_over_a_century = min(codes) * DAYS_IN.get(unit, 0) > CENTURY_IN_DAYS
    is_impossible = is_over_a_century or min(codes) >= _SMALLEST_CERTAIN_CODE
    n_events_with_code = np.sum(status[has_code] > CENSORED)
    if is_impossible and n_events_with_code >= _FEWEST_ROWS_WITH_A_CODE:
        is_left_out = has_code
        effect = "It is taken as a placeholder for unknown, and those rows are left out."
    else:
        is_left_out = nobody
        effect = "If that is a placeholder for unknown, it inflates survival: declare it missing."

    listed = " or ".join(f"{code:g}" for code in codes)
    n_rows = int(has_code.sum())
    sentence = f"'{name}' is {listed} in {counted(n_rows, 'row')}, far beyond the others. {effect}"
    remedy = _declare_missing({name: codes})
    finding = Finding("placeholder time", sentence, (remedy,), Severity.QUESTION, columns=(name,))
    return PlaceholderTimes(is_left_out, [finding])


def placeholder_values(numbers: pd.DataFrame) -> Iterator[Finding]:
    """Yield a question about covariates with a usual code for "unknown", and a note on outliers."""
    codes = {}
    outliers = {}
    for name, column in numbers.items():
        distinct, counts = _tally(column.to_numpy(np.float64, na_value=np.nan))
        if found := _likely_codes(distinct, counts):
            codes[name] = found
        elif found := _outliers(distinct, counts):
            outliers[name] = found
    if codes:
        yield _about_far_values(numbers, codes, "placeholder", Severity.QUESTION)
    if outliers:
        # A single value in several rows is a code. A few different ones are usually just rare.
        is_heaped = any(
            numbers[name].isin(values).sum() >= _FEWEST_ROWS_WITH_A_CODE * len(values)
            for name, values in outliers.items()
        )
        severity = Severity.WARNING if is_heaped else Severity.NOTE
        yield _about_far_values(numbers, outliers, "outliers", severity)


def _about_far_values(
    numbers: pd.DataFrame, suspects: Mapping[str, list[float]], kind: str, severity: Severity
) -> Finding:
    names = tuple(suspects)
    is_suspect = [numbers[name].isin(values) for name, values in suspects.items()]
    n_rows = int(np.any(is_suspect, axis=0).sum())
    examples = list(dict.fromkeys(f"{values[0]:g}" for values in suspects.values()))
    sentence = (
        f"{subject(names, 'is far from its', 'are far from their')} other values in"
        f" {counted(n_rows, 'row')}, such as {' and '.join(examples[:_MOST_VALUES_IN_A_REMEDY])}."
        " If that stands for unknown, declare it missing."
    )
    remedy = Remedy.see("missing")
    if max(map(len, suspects.values())) <= _MOST_VALUES_IN_A_REMEDY:
        remedy = _declare_missing(suspects)
    return Finding(kind, sentence, (remedy,), severity, columns=names)


def _declare_missing(values_by_column: Mapping[str, Sequence[float]]) -> Remedy:
    declared = [
        (name, f"{value:.10g}") for name, values in values_by_column.items() for value in values
    ]
    texts = list(dict.fromkeys(text for _, text in declared))
    listed = " and ".join(texts) if len(texts) <= _MOST_VALUES_IN_A_REMEDY else "these values"
    missing = tuple(f"{name}={text}" for name, text in declared)
    return Remedy.setting(f"Take {listed} as unknown", missing=missing)


def _tally(values: FloatArray) -> tuple[FloatArray, IntArray]:
    """Return the distinct values that are not missing, in rising order, and the count of each."""
    return np.unique(values[~np.isnan(values)], return_counts=True)


def _likely_codes(distinct: FloatArray, counts: IntArray) -> list[float]:
    """Return the values such as 99, 999 or −9 that stand apart at either end of the others."""
    return _codes_at_one_end(distinct[::-1], counts[::-1]) + _codes_at_one_end(distinct, counts)


def _codes_at_one_end(distinct: FloatArray, counts: IntArray) -> list[float]:
    """Return the longest run of codes with which ``distinct``, sorted from that end, begins."""
    n_spelled_as_codes = 0
    for value in distinct[:_MOST_CODES]:
        if not _CODE.fullmatch(f"{value:.10g}"):
            break
        n_spelled_as_codes += 1
    for n_codes in range(n_spelled_as_codes, 0, -1):
        if _stand_apart(distinct, counts, n_codes):
            return list(distinct[:n_codes].tolist())
    return []


def _stand_apart(distinct: FloatArray, counts: IntArray, n_codes: int) -> bool:
    """Return whether the first ``n_codes`` of the sorted values cannot belong with the rest."""
    real = distinct[n_codes:]
    if len(real) < _FEWEST_REAL_VALUES:
        return False
    code = distinct[n_codes - 1]  # the nearest to the real values
    is_at_the_top = distinct[0] > real[0]
    if is_at_the_top != (code > 0):  # positive codes lie above the rest, and negative ones below
        return False

    gap = abs(code - real[0])
    span = abs(real[0] - real[-1])
    n_coded = counts[:n_codes].sum()
    n_nearby = counts[n_codes:][np.abs(real - real[0]) < gap].sum()
    is_far = gap > span and (n_coded > 1 or abs(code) >= _SMALLEST_CLEAR_CODE)
    is_a_heap = (
        abs(code) >= _SMALLEST_HEAPED_CODE
        and n_coded >= max(_FEWEST_ROWS_IN_A_HEAP, n_nearby / 2)
        and gap > span / 4
    )
    is_alone_below_zero = (
        code < 0 <= real.min()
        and len(real) >= _FEWEST_VALUES
        and n_coded >= _FEWEST_ROWS_WITH_A_CODE
        and gap > _GAP_IN_STEPS * abs(real[1] - real[0])
    )
    return bool(is_far or is_a_heap or is_alone_below_zero)


def _outliers(distinct: FloatArray, counts: IntArray) -> list[float]:
    """Return the values cut off from the others by a gap several times as wide as their range."""
    highest = _high_outliers(distinct, counts)
    lowest = -_high_outliers(-distinct[::-1], counts[::-1])
    return [*highest.tolist(), *lowest.tolist()]


def _high_outliers(distinct: FloatArray, counts: IntArray) -> FloatArray:
    range_below_gap = distinct[:-1] - distinct[:1]
    is_wide = np.diff(distinct) > _GAP_IN_RANGES * range_below_gap
    for position in np.flatnonzero(is_wide) + 1:  # of the first value beyond a gap
        are_few = counts[position:].sum() <= _LARGEST_OUTLYING_SHARE * counts.sum()
        if position >= _FEWEST_VALUES and are_few:
            return distinct[position:]
    return distinct[:0]
