"""Columns of lengths of time: numbers, "4y 5m", "29+", or numbers beside a column of units."""

import re
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError, counted, quoted
from ipcwvar.findings import Remedy
from ipcwvar.inputs.roles import Role
from ipcwvar.inputs.vocabulary import name_words, subject_of, unit_named, unit_spelled
from ipcwvar.survival.units import DAYS_IN, converted
from ipcwvar.tables.dates import holds_dates
from ipcwvar.tables.numbers import (
    are_lower_bounds,
    holds_numbers,
    read_bounds,
    read_numbers,
    unit_of,
)
from ipcwvar.tables.table import Table

_UNIT_WORDS = frozenset(
    ["unit", "units", "einheit", "zeiteinheit", "unité", "unite", "unidad", "u"]
)
_PART = re.compile(r"\s*(?:,|and\b|und\b)?\s*(-?\d+(?:[.,]\d{1,2}|\.\d{4,})?)\s*([^\W\d]+)\.?")
_CLOCK = re.compile(r"[\s,+]*(\d+):(\d\d):(\d\d(?:\.\d+)?)$")
_LONGEST_DURATION = 60  # characters
_SAMPLED_CELLS = 200
_MOST_WORDS_IN_A_REMEDY = 3


@dataclass(frozen=True)
class Durations:
    """A column of lengths of time."""

    values: FloatArray  # NaN where one is missing
    own_unit: str  # that of the values, if the file states it beside them; a name does not count
    is_lower_bound: BoolArray  # as in ">60" or "29+"
    is_upper_bound: BoolArray  # as in "<1", which is read as 0.5
    units_in_rows: tuple[str, ...]  # if each row states one: the commonest first
    unit_column: str | None


class _Lengths(NamedTuple):
    values: FloatArray
    unit: str
    units_in_rows: tuple[str, ...] = ()


def holds_durations(table: Table, name: str) -> bool:
    """Return whether most of a column's cells are numbers, with or without units or bounds."""
    if holds_numbers(table, name):
        return True
    sample = table.values(name).dropna()[:_SAMPLED_CELLS]
    n_readable = sum(bool(_parts_of(text) or text.strip("<>+ ").isdecimal()) for text in sample)
    return n_readable > len(sample) / 2


def read_durations(table: Table, name: str, role: Role) -> Durations:
    """Return a column of lengths of time. Raises if it holds other things."""
    if holds_dates(table, name) and (
        holds_numbers(table, name) or not holds_durations(table, name)
    ):
        raise _dates_error(name)
    values, has_text = read_numbers(table, name)
    is_lower_bound = is_upper_bound = np.zeros(len(table), bool)
    if has_text.any():
        bounds = read_bounds(table, name)
        is_lower_bound = ~np.isnan(bounds) & are_lower_bounds(table, name)
        is_upper_bound = ~np.isnan(bounds) & ~is_lower_bound
        values = np.select([is_lower_bound, is_upper_bound], [bounds, bounds / 2], values)
        has_text = has_text & np.isnan(bounds)
    unit_column = None
    if has_text.any():
        lengths = _with_units_in_cells(table, name, role, values, has_text)
    elif unit_column := _unit_column(table, name):
        lengths = _with_unit_column(table, unit_column, values)
    else:
        lengths = _Lengths(values, unit_spelled(unit_of(table, name)))
    return Durations(
        lengths.values,
        lengths.unit,
        is_lower_bound,
        is_upper_bound,
        lengths.units_in_rows,
        unit_column,
    )


def _dates_error(name: str) -> InputError:
    return InputError(
        f"'{name}' holds dates, not lengths of time. Give the follow-up as a start and an end"
        " date.",
        Remedy.see("start", "end"),
    )


def _parts_of(text: str) -> dict[str, float]:
    """Return the amounts in a cell such as "4y 5m" or "2 days 03:00:00" by unit; else none."""
    text = text.lower()[:_LONGEST_DURATION]
    clock = _CLOCK.search(text)
    rest = text[: clock.start()] if clock else text
    parts: dict[str, float] = {}
    position = 0
    while match := _PART.match(rest, position):
        has_hours = "hours" in parts
        unit = "minutes" if match[2] == "m" and has_hours else unit_spelled(match[2])
        if not unit or unit in parts:
            return {}
        parts[unit] = float(match[1].replace(",", "."))
        position = match.end()
    if position < len(rest):
        return {}
    if clock:  # it adds a fraction to the days, or else stands alone
        hours, minutes, seconds = map(float, clock.groups())
        unit = next(iter(parts), "hours")
        parts[unit] = parts.get(unit, 0) + converted(
            hours + minutes / 60 + seconds / 3600, "hours", unit
        )
    return parts


def _with_units_in_cells(
    table: Table,
    name: str,
    role: Role,
    plain_numbers: FloatArray,
    has_text: BoolArray,
) -> _Lengths:
    codes, texts = pd.factorize(table.values(name)[has_text])
    parts = [_parts_of(text) for text in texts]
    is_unreadable = has_text.copy()
    is_unreadable[has_text] = np.array([not of_text for of_text in parts])[codes]
    if is_unreadable.any():
        raise _unreadable_error(table, name, role, is_unreadable)
    units = {unit for of_text in parts for unit in of_text}
    if "months" in units and "minutes" in units:  # then an "m" alone may be either
        raise InputError(f"'{name}' seems to mix minutes and months. Write it in one unit.")

    is_plain = ~np.isnan(plain_numbers)
    plain_unit = unit_named(name)
    if is_plain.any() and not plain_unit:
        raise InputError(
            f"In '{name}', {table.quote_first_cell(name, has_text)} has a unit, but"
            f" {table.quote_first_cell(name, is_plain)} has none. Give every value its unit."
        )
    if any(len(of_text) > 1 for of_text in parts):  # such as "4y 5m", which counts months
        units_in_rows: tuple[str, ...] = ()
        common_unit = min(units, key=DAYS_IN.__getitem__)
    else:
        unit_of_text = [next(iter(of_text)) for of_text in parts]
        units_in_rows = _by_frequency(
            [*np.take(unit_of_text, codes), *[plain_unit] * is_plain.sum()]
        )
        common_unit = units_in_rows[0]
    values = converted(plain_numbers, plain_unit or common_unit, common_unit).copy()
    totals = [
        sum(converted(amount, unit, common_unit) for unit, amount in of_text.items())
        for of_text in parts
    ]
    values[has_text] = np.take(totals, codes)
    return _Lengths(values, common_unit, units_in_rows)


def _by_frequency(units: list[str]) -> tuple[str, ...]:
    return tuple(str(unit) for unit, _ in Counter(units).most_common() if unit)


def _unreadable_error(table: Table, name: str, role: Role, is_unreadable: BoolArray) -> InputError:
    cause = (
        f"{role.phrase.capitalize()} '{name}' is not a number in"
        f" {counted(int(is_unreadable.sum()), 'row')}, first"
        f" {table.quote_first_cell(name, is_unreadable)}."
    )
    words = table.cells[name][is_unreadable].unique()
    remedy = Remedy.see("missing")
    if len(words) <= _MOST_WORDS_IN_A_REMEDY and holds_durations(table, name):
        missing = tuple(f"{name}={word}" for word in words)
        remedy = Remedy.setting(f"Take {quoted(words)} as unknown", missing=missing)
    return InputError(
        f"{cause} Choose another column, correct the value, or declare it missing.", remedy
    )


def _unit_column(table: Table, name: str) -> str | None:
    """Return the column that gives each row's unit, such as 'followup_unit' or CDISC's AVALU."""
    for other in table.names:
        is_named_so = other.lower() == f"{name.lower()}u" or (
            name_words(other) & _UNIT_WORDS and subject_of(other) - _UNIT_WORDS <= name_words(name)
        )
        if is_named_so and other != name:
            spellings = table.values(other).dropna().unique()
            if len(spellings) and any(map(unit_spelled, spellings[:_SAMPLED_CELLS])):
                return other
    return None


def _with_unit_column(table: Table, unit_column: str, numbers: FloatArray) -> _Lengths:
    codes, spellings = pd.factorize(table.values(unit_column))
    units = np.array([*map(unit_spelled, spellings), ""])[codes]
    units_in_rows = _by_frequency(units.tolist())
    has_no_unit = (units == "") & ~np.isnan(numbers)
    if has_no_unit.any() and (len(units_in_rows) > 1 or (codes[has_no_unit] >= 0).any()):
        raise InputError(
            f"'{unit_column}' gives the unit of each time, but"
            f" {table.quote_first_cell(unit_column, has_no_unit)} is none that is known. Write"
            " hours, days, weeks, months or years."
        )
    values = numbers.copy()
    for unit in units_in_rows:
        values[units == unit] = converted(numbers[units == unit], unit, units_in_rows[0])
    return _Lengths(values, units_in_rows[0], units_in_rows)
