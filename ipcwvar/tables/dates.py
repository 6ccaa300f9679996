"""Reading dates as day numbers. The order of day and month is never guessed."""

import datetime
import re
from collections.abc import Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray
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
_ORDINAL_ENDING = re.compile(r"(?<=[0-9])(st|nd|rd|th)\b")
_NUMBER_OR_WORD = re.compile(r"[0-9]+|[^\W0-9]+")
_YYYYMMDD = re.compile(r"(19|20)[0-9]{6}")
_EXCEL_DAY_NUMBER = re.compile(r"[1-6][0-9]{4}([.,][0-9]+)?")  # from 1927 to 2091
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_LONGEST_DATE = 80  # characters; the rest of a cell is not searched
_SHORTEST_MONTH_NAME = 3  # "ju" could be June or July
# A column holds dates if more than this share of its first filled cells are dates.
_SHARE_OF_DATES = 0.8
_SAMPLED_CELLS = 200


class _Readings(NamedTuple):
    """A date's day number under each of DATE_ORDERS, or NaN where that order is impossible."""

    day_first: float = np.nan
    month_first: float = np.nan


def holds_dates(table: Table, name: str) -> bool:
    """Return whether most of a column's first cells are dates. Bare day numbers do not count."""

    def check_sample() -> bool:
        first_filled_rows = np.flatnonzero(table.is_filled(name))[:_SAMPLED_CELLS]
        sample = table.values(name).iloc[first_filled_rows]
        threshold = _SHARE_OF_DATES * len(sample)
        candidates = sample[matching(sample, _COULD_BE_A_DATE)]
        if len(candidates) <= threshold:
            return False
        n_dates = sum(not np.isnan(_read_date(text)).all() for text in candidates)
        return n_dates > threshold

    return table.cached("dates", name, check_sample)


def read_days(table: Table, names: Sequence[str]) -> tuple[dict[str, FloatArray], str]:
    """Return the day numbers of each date column, and the order of day and month in words.

    One order holds for all the columns. It is given as "" if no date depends on it.
    """
    readings = {
        name: table.cached("days", name, partial(_read_column, table, name)) for name in names
    }
    orders = _possible_orders(table, readings)
    ambiguous_columns = [name for name in readings if _is_ambiguous(readings[name]).any()]
    if len(orders) > 1 and ambiguous_columns:
        name = ambiguous_columns[0]
        example = table.quote_first_cell(name, _is_ambiguous(readings[name]))
        remedies = [
            Remedy.setting(description.capitalize(), date_order=order)
            for order, description in DATE_ORDERS.items()
        ]
        raise InputError(
            f"In '{name}', {example} may have the day or the month first, and no date settles it."
            " Choose the date order.",
            *remedies,
        )
    order_index = list(DATE_ORDERS).index(orders[0])
    days = {name: days_by_order[order_index] for name, days_by_order in readings.items()}
    order_in_words = DATE_ORDERS[orders[0]] if ambiguous_columns else ""
    return days, order_in_words


def _possible_orders(table: Table, readings: Mapping[str, FloatArray]) -> list[str]:
    """Return the date orders that neither a date nor the user's choice rules out: at least one."""
    chosen_order = table.options.date_order
    if chosen_order:
        look_up("date order", chosen_order, DATE_ORDERS)
    objections = {}
    for name, days_by_order in readings.items():
        for index, (order, description) in enumerate(DATE_ORDERS.items()):
            needs_other_order = np.isnan(days_by_order[index]) & ~np.isnan(days_by_order[1 - index])
            if needs_other_order.any():
                example = table.quote_first_cell(name, needs_other_order)
                objections[order] = f"{example} cannot be {description}"
    orders = [
        order for order in DATE_ORDERS if order not in objections and chosen_order in (None, order)
    ]
    if not orders:
        raise InputError(
            f"The dates fit no one order: {', and '.join(objections.values())}. Correct them, or "
            "the date order.",
            Remedy.see("date_order"),
        )
    return orders


def _is_ambiguous(days_by_order: FloatArray) -> BoolArray:
    """Return which dates depend on the order of day and month."""
    day_first, month_first = days_by_order
    is_missing = np.isnan(days_by_order).all(axis=0)
    return (day_first != month_first) & ~is_missing


def _read_column(table: Table, name: str) -> FloatArray:
    """Return a column's day numbers, shape (2, rows): day first, then month first."""
    codes, distinct_texts = pd.factorize(table.values(name))
    distinct_readings = [_read_date(text) for text in distinct_texts]
    distinct_readings.append(_Readings())  # a missing cell has the code −1, and so takes this
    days_by_order = np.array(distinct_readings, dtype=np.float64)[codes].T
    unreadable = np.isnan(days_by_order).all(axis=0) & (codes >= 0)
    if unreadable.any():
        raise InputError(
            f"In '{name}', {table.quote_first_cell(name, unreadable)} is not a date."
            " Write dates like 2021-03-24, or declare this value missing.",
            Remedy.see("missing"),
        )
    return np.asarray(days_by_order)


def _read_date(text: str) -> _Readings:
    text = text.lower()[:_LONGEST_DATE]
    text = _CLOCK.sub("", text)
    text = _WEEKDAY.sub("", text)
    tokens = _NUMBER_OR_WORD.findall(_ORDINAL_ENDING.sub("", text))
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers]

    if len(words) == 1 and len(numbers) == 2:  # 24 March 2021, or 2021 March 24
        if len(numbers[0]) == 4:
            year, day = numbers
        else:
            day, year = numbers
        day_number = _day_number(year, _month_number(words[0]), day)
    elif not words and len(numbers) == 3:
        if len(numbers[0]) != 4:  # 01/02/2021, the only spelling with two readings
            first, second, year = numbers
            return _Readings(
                day_first=_day_number(year, month=second, day=first),
                month_first=_day_number(year, month=first, day=second),
            )
        year, month, day = numbers
        day_number = _day_number(year, month, day)
    elif _YYYYMMDD.fullmatch(text):
        day_number = _day_number(year=text[:4], month=text[4:6], day=text[6:])
    elif _EXCEL_DAY_NUMBER.fullmatch(text):
        day_number = _EXCEL_DAY_ZERO + int(text[:5])
    else:
        day_number = np.nan
    return _Readings(day_number, day_number)


def _day_number(year: str, month: str | int, day: str) -> float:
    """Return the date's number, counting from 1 January of the year 1; NaN if there is none."""
    if len(year) not in (2, 4) or len(day) > 2 or len(str(month)) > 2:
        return np.nan
    full_year = int(year)
    if len(year) == 2:  # follow-up lies in the past
        full_year += 2000 if 2000 + full_year <= datetime.date.today().year else 1900
    try:
        return datetime.date(full_year, int(month), int(day)).toordinal()
    except ValueError:
        return np.nan


def _month_number(word: str) -> int:
    """Return 1 to 12 for a month's English or German name, even if shortened, and else 0."""
    if len(word) < _SHORTEST_MONTH_NAME:
        return 0
    for number, names in enumerate(_MONTH_NAMES, 1):
        if any(name.startswith(word) for name in names.split()):
            return number
    return 0
