"""Values that stand for "unknown": those that the user declares, and those that look like it."""

import itertools
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort.columns import Columns
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.survival.units import DAYS_IN
from ipcwvar.tables.cells import spellings_of
from ipcwvar.tables.table import Table

_CENTURY_IN_DAYS, _LONGEST_LIFE = 36_525, 125
_SERIAL_DAYS = (25_000, 55_000)  # a spreadsheet's numbers for 1968 to 2050
_GAP_IN_RANGES, _LARGEST_OUTLYING_SHARE, _FEWEST_VALUES = 3, 0.3, 10
_CODE = re.compile(r"-?9+[6-9]?(\.9+)?|-?8{2,}|7{2,}|-[1-9]")


def likely_codes(values: FloatArray) -> list[float]:
    """Values such as 99, 999 or −9 that stand apart at an end of the others."""
    distinct, counts = np.unique(values[~np.isnan(values)], return_counts=True)
    found: list[float] = []
    for ordered, tally in ((distinct[::-1], counts[::-1]), (distinct, counts)):
        leading = len(
            list(itertools.takewhile(lambda own: _CODE.fullmatch(f"{own:.10g}"), ordered[:4]))
        )
        for count in range(leading, 0, -1):
            if len(rest := ordered[count:]) < 3:
                continue
            code, uses = ordered[count - 1], tally[:count].sum()
            gap, span = abs(code - rest[0]), abs(rest[0] - rest[-1])
            nearby = tally[count:][np.abs(rest - rest[0]) < gap].sum()
            is_far = gap > span and (uses > 1 or abs(code) >= 99)
            is_heap = abs(code) >= 77 and uses >= max(5, nearby / 2) and gap > span / 4
            is_below_zero = (
                code < 0 <= rest.min()
                and len(rest) >= _FEWEST_VALUES
                and uses >= 3
                and gap > 5 * abs(rest[1] - rest[0])
            )
            if (is_far or is_heap or is_below_zero) and (ordered[0] > rest[0]) == (code > 0):
                found += ordered[:count].tolist()
                break
    return found


def _declare(name: str, values: Sequence[float]) -> Remedy:
    texts = [f"{own:.10g}" for own in values]
    return Remedy.setting(
        f"Take {' and '.join(texts)} as unknown", missing=tuple(f"{name}={own}" for own in texts)
    )


class UnknownTimes(NamedTuple):
    left_out: BoolArray
    findings: list[Finding]


def unknown_times(time: FloatArray, status: IntArray, columns: Columns, unit: str) -> UnknownTimes:
    """A placeholder that events have too is no time at all. Among the censored alone, it may be."""
    nobody = np.zeros(len(time), bool)
    codes = [] if columns.start else [own for own in likely_codes(time) if own >= 99]
    rows, name = np.isin(time, codes), columns.last_seen
    if not codes:
        return UnknownTimes(nobody, [])
    shown = " or ".join(f"{own:g}" for own in codes)
    cause = f"'{name}' is {shown} in {counted(int(rows.sum()), 'row')}, far beyond the others."
    is_impossible = min(codes) * DAYS_IN.get(unit, 0) > _CENTURY_IN_DAYS or min(codes) >= 999
    is_certain = is_impossible and np.sum(status[rows] > CENSORED) >= 3
    effect = "If that is a placeholder for unknown, it inflates survival: declare it missing."
    if is_certain:
        effect = "It is taken as a placeholder for unknown, and those rows are left out."
    finding = Finding(
        "placeholder time",
        f"{cause} {effect}",
        (_declare(name, codes),),
        Severity.QUESTION,
        columns=(name,),
    )
    return UnknownTimes(rows if is_certain else nobody, [finding])


def placeholder_dates(
    table: Table, columns: Columns, rows: IntArray, outcome: Outcome
) -> Iterator[Finding]:
    if (
        columns.time
        and _SERIAL_DAYS[0] < outcome.time.min() <= outcome.time.max() < _SERIAL_DAYS[1]
    ):
        sentence = (
            f"The follow-up '{columns.time}' is never below {outcome.time.min():,.0f}, so it looks"
            " like dates that a spreadsheet shows as numbers. If so, give the start and the end."
        )
        remedy = Remedy.see("start", "end")
        yield Finding("dates as time", sentence, (remedy,), Severity.QUESTION, (columns.time,))
    years = outcome.time.max() * DAYS_IN.get(outcome.unit, 0) / DAYS_IN["years"]
    if columns.time and years > _LONGEST_LIFE:
        sentence = (
            f"In {outcome.unit}, the longest follow-up would be {years:,.0f} years. Check the unit."
        )
        yield Finding("wrong unit", sentence, (Remedy.see("time_unit"),), Severity.QUESTION)
    too_long = rows[outcome.time > _CENTURY_IN_DAYS]
    if columns.start and columns.end and len(too_long):
        first, last = (
            quoted([table.cells[name].iloc[too_long[0]]]) for name in (columns.start, columns.end)
        )
        sentence = (
            f"Follow-up is over 100 years in {counted(len(too_long), 'row')}, first from {first} to"
            f" {last}. A placeholder date biases every estimate: put in the real one."
        )
        yield Finding(
            "placeholder date", sentence, severity=Severity.QUESTION, rows=tuple(too_long.tolist())
        )


def declared_codes(table: Table) -> Iterator[Finding]:
    codes = {name: table.missing_codes(name) for name in table.names}
    for given in table.options.missing:
        counts = {
            name: table.cells[name].str.lower().isin(spellings_of(own[given])).sum()
            for name, own in codes.items()
            if given in own
        }
        found = [f"'{name}' ({count:,})" for name, count in counts.items() if count]
        if not found:
            yield Finding(
                "unused code",
                f"No cell holds {quoted([given])}, which is declared missing. Check the spelling.",
            )
        elif len(found) > 1:
            yield Finding(
                "code in several columns",
                f"{quoted([given])} is taken as missing in {', '.join(found)}. For one column"
                " alone, write its name, = and the value.",
                (Remedy.see("missing"),),
            )


def placeholder_values(name: str, values: FloatArray) -> Iterator[Finding]:
    values = values[~np.isnan(values)]
    codes = likely_codes(values)
    outlying = codes or _outlying(values)
    if outlying:
        count = int(np.isin(values, outlying).sum())
        sentence = (
            f"'{name}' is far from its other values in {counted(count, 'row')}, such as"
            f" {outlying[0]:g}. If that stands for unknown, declare it missing."
        )
        remedy = _declare(name, outlying) if len(outlying) <= 3 else Remedy.see("missing")
        severity = Severity.QUESTION if codes else Severity.WARNING
        yield Finding("placeholder", sentence, (remedy,), severity, columns=(name,))


def _outlying(column: FloatArray) -> list[float]:
    """Values cut off from the others by a gap several times as wide as all of those."""
    found = []
    for sign in (1, -1):
        values, counts = np.unique(sign * column, return_counts=True)
        beyond, gaps = len(column) - np.cumsum(counts)[:-1], np.diff(values)
        cut_off = gaps > _GAP_IN_RANGES * (values[:-1] - values[:1])
        cut_off &= beyond <= _LARGEST_OUTLYING_SHARE * len(column)
        cut_off[: _FEWEST_VALUES - 1] = False
        if cut_off.any():
            found += (sign * values[cut_off.argmax() + 1 :]).tolist()
    return found
