"""Reading columns of dates as day numbers. The order of day, month and year is never guessed."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError, counted, look_up, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.tables.cells import TEXT, matching
from ipcwvar.tables.date_spellings import MIDDLE_OF_A_MONTH, Date, read_date, with_separators
from ipcwvar.tables.options import DATE_ORDERS
from ipcwvar.tables.table import Table

_WHOLE_DATE = r"[0-9]+[^0-9]+[0-9]+[^0-9]+[0-9]|^(19|20)[0-9]{6}$|[^\x00-@]{3}.*[0-9]{2}"
_PLAIN_NUMBER = r"^[0-9]+([.,][0-9]*)?$"
# A column holds dates if more than this share of its first filled cells are dates.
_SHARE_OF_DATES = 0.8
_SAMPLED_CELLS = 200

_SHARE_OF_DAYS_UP_TO_12 = 0.4
_CHANCE = 1e-4
_FEWEST_DAYS_OF_THE_MONTH = 3  # dates that are all the 1st were not converted, but lack their day


@dataclass(frozen=True)
class Dates:
    """Some columns of dates, on one scale."""

    days: dict[str, FloatArray]  # by column; NaN where a date is missing
    uncertainty: dict[str, FloatArray]  # in days, where an hour, a day or a month is not given
    are_months: bool  # no date has its day
    reading: list[str]  # how they were read, where that matters
    findings: list[Finding]


@dataclass(frozen=True)
class _Column:
    """A column of `Date`s, with an entry for each row in every array."""

    by_order: dict[str, FloatArray]
    hour: FloatArray
    zone: FloatArray
    uncertainty: FloatArray

    def differ(self, orders: Sequence[str]) -> BoolArray:
        """Return which dates are not the same under all of these orders."""
        days = np.array([self.by_order[order] for order in orders])
        return np.asarray((days != days[0]).any(axis=0) & ~np.isnan(days).all(axis=0))


def holds_dates(table: Table, name: str) -> bool:
    """Return whether most of a column's first cells are evidently whole dates."""

    def check_sample() -> bool:
        sample = _sample(table, name)
        candidates = with_separators(sample[matching(sample, _WHOLE_DATE)].tolist())
        if len(candidates) <= _SHARE_OF_DATES * len(sample):
            return False
        n_dates = sum(
            date.is_readable and not date.uncertainty for date in map(read_date, candidates)
        )
        return n_dates > _SHARE_OF_DATES * len(sample)

    return table.cached("dates", name, check_sample)


def may_hold_dates(table: Table, name: str) -> bool:
    """Return whether a column can be read as dates, be they only months or numbers like 201805.

    A spreadsheet's day numbers do not count, since they can be subtracted as they are.
    """

    def check_sample() -> bool:
        sample = pd.Series(with_separators(_sample(table, name).tolist()), dtype=TEXT)
        candidates = sample[~matching(sample, _PLAIN_NUMBER)]
        n_dates = sum(read_date(text).is_readable for text in candidates)
        return n_dates > _SHARE_OF_DATES * len(sample)

    return table.cached("any dates", name, check_sample)


def _sample(table: Table, name: str) -> pd.Series:
    return table.values(name).iloc[np.flatnonzero(table.is_filled(name))[:_SAMPLED_CELLS]]


def read_dates(table: Table, names: Sequence[str]) -> Dates:
    """Return the columns as day numbers. The first is expected to hold the earliest dates.

    One order holds for all the columns. Hours count if every column has some.
    """
    columns = {
        name: table.cached("days", name, partial(_read_column, table, name)) for name in names
    }
    order = _the_order(table, columns)
    depends_on_it = any(column.differ(("dmy", "mdy", order)).any() for column in columns.values())
    reading = [DATE_ORDERS[order]] if depends_on_it else []
    if _were_half_converted(columns, order):
        columns = _swapped_back(table, columns, order)
        reading.append("with day and month swapped back where a spreadsheet had converted them")

    days = {name: column.by_order[order] for name, column in columns.items()}
    uncertainty = {name: column.uncertainty for name, column in columns.items()}
    is_rough = {name: column.uncertainty > 0 for name, column in columns.items()}
    filled = [name for name in names if table.is_filled(name).any()]
    without_hours = [name for name in filled if not columns[name].hour.any()]
    if not without_hours:
        reading.append("with their hours")
        for name, column in columns.items():
            days[name] = days[name] + column.hour - column.zone
            uncertainty[name] = column.uncertainty + (column.hour == 0)
    elif len(without_hours) < len(filled):
        reading.append(f"without hours, since there are none in {quoted(without_hours)}")
    are_months = all((is_rough[name] == table.is_filled(name)).all() for name in names)
    return Dates(days, uncertainty, are_months, reading, _about_rough_dates(table, is_rough))


def _about_rough_dates(table: Table, is_rough: Mapping[str, BoolArray]) -> list[Finding]:
    names = tuple(name for name in is_rough if is_rough[name].any())
    if not names:
        return []
    n_dates = sum(int(is_rough[name].sum()) for name in names)
    sentence = (
        f"The day is not given in {counted(n_dates, 'date')} of {quoted(names)}, first"
        f" {table.quote_first_cell(names[0], is_rough[names[0]])}. It is taken as the"
        f" {MIDDLE_OF_A_MONTH}th, or without a month as 1 July."
    )
    return [Finding("day assumed", sentence, severity=Severity.NOTE, columns=names)]


def _the_order(table: Table, columns: Mapping[str, _Column]) -> str:
    """Return the one order that the dates and the user allow, or raise."""
    orders = _possible_orders(table, columns)
    if "ymd" in orders and len(orders) > 1:
        orders.remove("ymd")
        _require_year_last(columns, orders)
    for name, column in columns.items():
        if (is_ambiguous := column.differ(orders)).any():
            raise InputError(
                f"In '{name}', {table.quote_first_cell(name, is_ambiguous)} may have the day or the"
                " month first, and no date settles it. Choose the date order.",
                *map(_choose, orders),
            )
    return orders[0]


def _choose(order: str) -> Remedy:
    return Remedy.setting(DATE_ORDERS[order].capitalize(), date_order=order)


def _require_year_last(columns: Mapping[str, _Column], usual_orders: Sequence[str]) -> None:
    """Raise if dates such as 18-05-06 make more sense with the year first than last."""
    earliest, *later = columns.values()

    def n_backwards(order: str) -> int:
        return sum(int(np.sum(one.by_order[order] < earliest.by_order[order])) for one in later)

    fewest = min(map(n_backwards, usual_orders))
    if n_backwards("ymd") < fewest:
        raise InputError(
            f"The year has two digits, and seems to come first. With the year last, {fewest:,} of"
            " the dates lie before their start; with the year first,"
            f" {n_backwards('ymd') or 'none'}. Choose the date order.",
            *map(_choose, ["ymd", *usual_orders]),
        )


def _possible_orders(table: Table, columns: Mapping[str, _Column]) -> list[str]:
    """Return the date orders that neither a date nor the user's choice rules out: at least one."""
    chosen_order = table.options.date_order
    if chosen_order:
        look_up("date order", chosen_order, DATE_ORDERS)
    objections = {}
    for name, column in columns.items():
        for order, description in DATE_ORDERS.items():
            is_impossible = np.isnan(column.by_order[order]) & table.is_filled(name)
            if is_impossible.any():
                example = table.quote_first_cell(name, is_impossible)
                objections[order] = f"{example} cannot be {description}"
    orders = [
        order for order in DATE_ORDERS if order not in objections and chosen_order in (None, order)
    ]
    if not orders:
        tried = [chosen_order] if chosen_order else ["dmy", "mdy"]
        raise InputError(
            f"The dates fit no one order: {', and '.join(objections[order] for order in tried)}."
            " Correct them, or the date order.",
            Remedy.see("date_order"),
        )
    return orders


def _were_half_converted(columns: Mapping[str, _Column], order: str) -> bool:
    """Return whether a spreadsheet took the dates up to the 12th in the wrong order.

    It then converts just those, and leaves as text the ones that it cannot read.
    """
    converted: set[float] = set()
    left_as_text: set[float] = set()
    for column in columns.values():
        days = column.by_order[order]
        is_converted = ~column.differ(list(DATE_ORDERS)) & ~np.isnan(days)
        converted.update(np.unique(days[is_converted]))
        left_as_text.update(np.unique(days[~is_converted & ~np.isnan(days)]))
    if order == "ymd" or not (converted and left_as_text):
        return False
    converted_days = {_as_date(day).day for day in converted}
    if max(converted_days) > 12 or min(_as_date(day).day for day in left_as_text) <= 12:
        return False
    log_chance = len(converted) * math.log(_SHARE_OF_DAYS_UP_TO_12)
    log_chance += len(left_as_text) * math.log(1 - _SHARE_OF_DAYS_UP_TO_12)
    return len(converted_days) >= _FEWEST_DAYS_OF_THE_MONTH and log_chance < math.log(_CHANCE)


def _swapped_back(table: Table, columns: Mapping[str, _Column], order: str) -> dict[str, _Column]:
    """Return the columns with the converted dates put right. Raises until the user agrees."""
    if not table.options.date_order:
        raise InputError(
            f"In {quoted(columns)}, the dates after the 12th of a month are text,"
            f" {DATE_ORDERS[order]}, and all the others are converted. A spreadsheet that expects"
            " the other order does that, and it has"
            " then swapped day and month in the converted ones.",
            Remedy.setting("Swap them back", date_order=order),
        )

    def swap(day_number: float) -> float:
        if np.isnan(day_number) or (date := _as_date(day_number)).day > 12:
            return day_number
        return date.replace(month=date.day, day=date.month).toordinal()

    swap_all = np.vectorize(swap, [np.float64])
    return {
        name: replace(column, by_order={order: swap_all(column.by_order[order])})
        for name, column in columns.items()
    }


def _as_date(day_number: float) -> datetime.date:
    return datetime.date.fromordinal(int(day_number))


def _read_column(table: Table, name: str) -> _Column:
    codes, distinct_texts = pd.factorize(table.values(name))
    distinct_dates = [read_date(text) for text in with_separators(distinct_texts.tolist())]
    distinct_dates.append(Date())  # a missing cell has the code −1, and so takes this
    *by_order, hour, zone, uncertainty = np.array(distinct_dates, dtype=np.float64)[codes].T
    unreadable = np.isnan(by_order).all(axis=0) & (codes >= 0)
    if unreadable.any():
        raise InputError(
            f"In '{name}', {table.quote_first_cell(name, unreadable)} is not a date."
            " Write dates like 2021-03-24, or declare this value missing.",
            Remedy.see("missing"),
        )
    return _Column(dict(zip(DATE_ORDERS, by_order, strict=True)), hour, zone, uncertainty)
