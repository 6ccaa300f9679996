"""The ways to spell one date, with or without its day and its hour."""

import datetime
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_MONTH_NAMES = [
    "january januar jänner janvier enero",
    "february februar février fevrier febrero",
    "march märz maerz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août aout agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
]
_CLOCK = re.compile(
    r"[t\s,:]+(?P<hour>\d{1,2}):(?P<minute>\d\d)(:(?P<second>\d\d)([.,]\d+)?)?\s*(?P<half>[ap]m)?"
    r"\s*(z|utc|(?P<sign>[+-])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun|die|mit|don|fre|sam|son)[a-z]*\.?,?\s+")
_ORDINAL_ENDING = re.compile(r"(?<=[0-9])(st|nd|rd|th)\b")
_UNKNOWN_PART = re.compile(r"\b(unk?|uk|nk|xx)\b")
_UNKNOWN_NUMBERS = ("99", "00")
_NUMBER_OR_WORD = re.compile(r"[0-9]+|[^\W0-9]+")
_EXCEL_DAY_NUMBER = re.compile(r"[1-6][0-9]{4}([.,][0-9]+)?")  # from 1927 to 2091
_EXCEL_DAY_ZERO = datetime.date(1899, 12, 30).toordinal()
_LONGEST_DATE = 80  # characters; the rest of a cell is not searched
_SHORTEST_MONTH_NAME = 3  # "ju" could be June or July

# Dates without separators. A number has lost any leading zero.
_YEAR = r"((?:19|20)\d\d)"
_MONTH = r"(0\d|1[0-2]|99)"
_YEAR_AND_MONTH = re.compile(rf"{_YEAR}[.,]?{_MONTH}|{_YEAR}[.,]1")  # 2018.10 may be 2018.1
_YEAR_FIRST = re.compile(rf"{_YEAR}{_MONTH}(\d\d)(?:(\d\d)(\d\d)(\d\d)?)?")
_YEAR_LAST = re.compile(rf"(\d?\d)(\d\d){_YEAR}")
_TWO_DIGITS_EACH = re.compile(r"(\d?\d)(\d\d)(\d\d)")
_NEARLY_ALL = 0.8
_FEWEST_DATES = 3  # one or two may be placeholders

# A date without its day is taken as the middle of its month, and one without a month as 1 July.
MIDDLE_OF_A_MONTH = 15
_HALF_A_MONTH, _HALF_A_YEAR = 16, 183  # days


class Date(NamedTuple):
    """A date's day number under each of DATE_ORDERS, or NaN where that order is impossible."""

    day_first: float = np.nan
    month_first: float = np.nan
    year_first: float = np.nan
    hour: float = 0  # on the clock, as a fraction of a day
    zone: float = 0  # how far that clock is ahead of UTC, likewise
    uncertainty: float = 0  # in days, if the day or the month is not given

    @property
    def is_readable(self) -> bool:
        """Whether it is a date under any order."""
        return not np.isnan([self.day_first, self.month_first, self.year_first]).all()


def with_separators(texts: Sequence[str]) -> list[str]:
    """Return a column's cells with separators put into numbers such as 201805 or 24032021.

    Six digits can be read in several ways, so the whole column decides.
    """
    texts = [text.removesuffix(".0") for text in texts]
    n_months = sum(bool(_YEAR_AND_MONTH.fullmatch(text)) for text in texts)
    are_months = n_months > _NEARLY_ALL * len(texts)
    # Five digits alone are a spreadsheet's day numbers.
    of_six_digits = {text for text in texts if len(text) == 6 and text.isdecimal()}
    has_six_digits = len(of_six_digits) >= min(_FEWEST_DATES, len(set(texts)))

    def separated(text: str) -> str:
        if are_months and (match := _YEAR_AND_MONTH.fullmatch(text)):
            return f"{text[:4]}-{match[2] or 10}"
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day, hour, minute, second = match.groups("00")
            return f"{year}-{month}-{day} {hour}:{minute}:{second}"
        match = _YEAR_LAST.fullmatch(text)
        if not match and has_six_digits and not are_months:
            match = _TWO_DIGITS_EACH.fullmatch(text)
        return "-".join(part.zfill(2) for part in match.groups()) if match else text

    return [separated(text) for text in texts]


def read_date(text: str) -> Date:
    """Return the date in a cell that has been through `with_separators`."""
    text = text.lower()[:_LONGEST_DATE]
    if _EXCEL_DAY_NUMBER.fullmatch(text):
        days, fraction = divmod(float(text.replace(",", ".")), 1)
        day_number = _EXCEL_DAY_ZERO + days
        return Date(day_number, day_number, day_number, hour=fraction)
    clock = _CLOCK.search(text)
    if not clock:
        return _read_day(text)
    return _read_day(text[: clock.start()])._replace(hour=_hour_of(clock), zone=_zone_of(clock))


def _hour_of(clock: re.Match[str]) -> float:
    hour = int(clock["hour"])
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "pm" else 0)
    return (hour + int(clock["minute"]) / 60 + int(clock["second"] or 0) / 3600) / 24


def _zone_of(clock: re.Match[str]) -> float:
    hours = int(clock["zone_hours"] or 0) + int(clock["zone_minutes"] or 0) / 60
    return (-hours if clock["sign"] == "-" else hours) / 24


def _read_day(text: str) -> Date:
    text = _UNKNOWN_PART.sub("99", _ORDINAL_ENDING.sub("", _WEEKDAY.sub("", text)))
    tokens = _NUMBER_OR_WORD.findall(text)
    numbers = [token for token in tokens if token.isascii() and token.isdigit()]
    words = [token for token in tokens if token not in numbers]

    if len(words) == 1 and (month := _month_number(words[0])):
        if len(numbers) == 2:  # 24 March 2021, or 2021 March 24
            year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
            return _in_any_order(year, str(month), day)
        if len(numbers) == 1 and (tokens[0] == words[0] or len(numbers[0]) == 4):  # May-18
            return _in_any_order(numbers[0], str(month), None)
    elif not words and len(numbers) == 2 and not re.fullmatch(r"\d{4}[.,]\d+", text):
        month_text, year = sorted(numbers, key=len)  # 2018-05, or 5/2018
        if len(year) == 4:
            return _in_any_order(year, month_text, None)
    elif not words and len(numbers) == 3:
        first, second, third = numbers
        if len(first) == 4:
            return _in_any_order(first, second, third)
        day_first, uncertainty = _day_number(third, month=second, day=first)
        month_first, other_uncertainty = _day_number(third, month=first, day=second)
        year_first, _ = _day_number(first, month=second, day=third)
        if np.isnan(day_first):
            uncertainty = other_uncertainty
        return Date(day_first, month_first, year_first, uncertainty=uncertainty)
    return Date()


def _in_any_order(year: str, month: str, day: str | None) -> Date:
    day_number, uncertainty = _day_number(year, month, day)
    return Date(day_number, day_number, day_number, uncertainty=uncertainty)


def _day_number(year: str, month: str, day: str | None) -> tuple[float, float]:
    """Return a date's number, from 1 January of the year 1, or NaN; and its uncertainty in days."""
    if len(year) not in (2, 4) or len(day or "") > 2 or len(month) > 2:
        return np.nan, 0
    full_year = int(year)
    if len(year) == 2:  # follow-up lies in the past
        full_year += 2000 if 2000 + full_year <= datetime.date.today().year else 1900
    month_number, day_of_month, uncertainty = int(month), int(day or 0), 0
    if day is None or (len(year) == 4 and day in _UNKNOWN_NUMBERS):
        if not 1800 < full_year < 2200:  # such as 9999-99-99, which is a placeholder
            return np.nan, 0
        day_of_month, uncertainty = MIDDLE_OF_A_MONTH, _HALF_A_MONTH
        if month in _UNKNOWN_NUMBERS:
            month_number, day_of_month, uncertainty = 7, 1, _HALF_A_YEAR
    try:
        return datetime.date(full_year, month_number, day_of_month).toordinal(), uncertainty
    except ValueError:
        return np.nan, 0


def _month_number(word: str) -> int:
    """Return 1 to 12 for a month's name, even if shortened, and else 0."""
    numbers = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if any(name.startswith(word) for name in names.split())
    ]
    return numbers[0] if len(numbers) == 1 and len(word) >= _SHORTEST_MONTH_NAME else 0
