"""Follow-up in days, from start and end dates. Day and month are never guessed."""

import datetime
import re
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, look_up
from ipcwvar.findings import Remedy
from ipcwvar.tables.cells import matching
from ipcwvar.tables.options import DATE_ORDERS
from ipcwvar.tables.table import Table

_MONTH_NAMES = [
    "january januar jänner",
    "february februar",
    "march märz maerz mrz",
    "april",
    "may mai",
    "june juni",
    "july juli",
    "august",
    "september",
    "october oktober",
    "november",
    "december dezember",
]
_CLOCK = re.compile(r"[t\s,:]+\d{1,2}:\d\d(:\d\d([.,]\d+)?)?\s*([ap]m)?\s*(z|utc|[+-]\d\d:?\d\d)?$")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*\.?,?\s+")
_COULD_BE_A_DATE = r"[0-9]+[^0-9]+[0-9]+[^0-9]+[0-9]|[0-9]{8}|[^\x00-@]{3}.*[0-9]{2}"
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()


class _Readings(NamedTuple):
    """A date's day number if the day comes first, and if the month does; NaN where impossible."""

    dmy: float = np.nan
    mdy: float = np.nan


def _day(year: str, month: str | int, day: str) -> float:
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return np.nan
    number = int(year)
    if len(year) == 2:  # follow-up lies in the past
        number += 2000 if 2000 + number <= datetime.date.today().year else 1900
    try:
        return datetime.date(number, int(month), int(day)).toordinal()
    except ValueError:
        return np.nan


def _month(word: str) -> int:
    for number, names in enumerate(_MONTH_NAMES, 1):
        if len(word) >= 3 and any(name.startswith(word) for name in names.split()):
            return number
    return 0


def _read(text: str) -> _Readings:
    text = _WEEKDAY.sub("", _CLOCK.sub("", text.lower()[:80]))
    parts = re.findall(r"[0-9]+|[^\W0-9]+", re.sub(r"(?<=[0-9])(st|nd|rd|th)\b", "", text))
    digits, words = (
        [p for p in parts if (p.isascii() and p.isdigit()) == kind] for kind in (True, False)
    )
    certain = np.nan
    if len(words) == 1 and len(digits) == 2:
        year, day = digits if len(digits[0]) == 4 else digits[::-1]
        certain = _day(year, _month(words[0]), day)
    elif not words and len(digits) == 3:
        first, second, third = digits
        if len(first) != 4:
            return _Readings(_day(third, second, first), _day(third, first, second))
        certain = _day(first, second, third)
    elif re.fullmatch(r"(19|20)[0-9]{6}", text):
        certain = _day(text[:4], text[4:6], text[6:])
    elif re.fullmatch(r"[1-6][0-9]{4}([.,][0-9]+)?", text):
        certain = _EXCEL_DAY_ZERO + int(text[:5])
    return _Readings(certain, certain)


def holds_dates(table: Table, name: str) -> bool:
    """Whether most of a sample is spelled as dates. Bare day numbers do not count."""

    def look() -> bool:
        sample = table.values(name).iloc[np.flatnonzero(table.is_filled(name))[:200]]
        spelled = sample[matching(sample, _COULD_BE_A_DATE)]
        if len(spelled) <= 0.8 * len(sample):
            return False
        return sum(not np.isnan(_read(text)).all() for text in spelled) > 0.8 * len(sample)

    return table.once("dates", name, look)


def _readings(table: Table, name: str) -> FloatArray:
    """Shape (2, rows): day first, then month first."""
    codes, distinct = pd.factorize(table.values(name))
    readings = np.array([*map(_read, distinct), _Readings()], dtype=np.float64)[codes].T
    unreadable = np.isnan(readings).all(axis=0) & (codes >= 0)
    if unreadable.any():
        raise InputError(
            f"In '{name}', {table.first_of(name, unreadable)} is not a date. Write dates like "
            "2021-03-24, or declare this value missing.",
            Remedy.see("missing"),
        )
    return np.asarray(readings)


def read_days(table: Table, names: Sequence[str]) -> tuple[dict[str, FloatArray], str]:
    """Each column's day numbers, under one order of day and month; and that, if it matters."""
    readings = {name: table.once("days", name, partial(_readings, table, name)) for name in names}
    orders = list(DATE_ORDERS)
    if table.options.date_order:
        look_up("date order", table.options.date_order, DATE_ORDERS)
    misfits = {}
    for name, both in readings.items():
        for index, order in enumerate(orders):
            if (impossible := np.isnan(both[index]) & ~np.isnan(both[1 - index])).any():
                misfits[order] = (
                    f"{table.first_of(name, impossible)} cannot be {DATE_ORDERS[order]}"
                )
    possible = [o for o in orders if o not in misfits and table.options.date_order in (None, o)]
    if not possible:
        raise InputError(
            f"The dates fit no one order: {', and '.join(misfits.values())}. Correct them, or "
            "the date order.",
            Remedy.see("date_order"),
        )
    differing = {
        name: (both[0] != both[1]) & ~np.isnan(both).all(axis=0) for name, both in readings.items()
    }
    open_to_doubt = [name for name, rows in differing.items() if rows.any()]
    if len(possible) > 1 and open_to_doubt:
        name = open_to_doubt[0]
        raise InputError(
            f"In '{name}', {table.first_of(name, differing[name])} may have the day or the month "
            "first, and no date settles it. Choose the date order.",
            *(
                Remedy.setting(text.capitalize(), date_order=own)
                for own, text in DATE_ORDERS.items()
            ),
        )
    index = orders.index(possible[0])
    order = DATE_ORDERS[possible[0]] if open_to_doubt else ""
    return {name: both[index] for name, both in readings.items()}, order
