"""Times in words: "3 years" rather than 1,095. An empty unit means that it is not known."""

import math
from typing import TypeVar

import numpy as np

from ipcwvar.arrays import FloatArray

Time = TypeVar("Time", float, FloatArray)

DAYS_IN = {
    "seconds": 1 / 86_400,
    "minutes": 1 / 1440,
    "hours": 1 / 24,
    "days": 1,
    "weeks": 7,
    "months": 365.25 / 12,
    "years": 365.25,
}

_ROUND_YEAR = {"days": 365, "weeks": 52, "months": 12}  # what people count as one year
_YEARS_FROM_DAYS = 2 * 364  # two years of 52 weeks; longer times read better in years


def converted(time: Time, unit: str, new_unit: str) -> Time:
    """Return times in another unit, without the rounding error that would split their ties."""
    if unit == new_unit:
        return time
    return np.round(time * DAYS_IN[unit] / DAYS_IN[new_unit], 9)


def format_time(time: float) -> str:
    """Return a time as text without its unit, such as "1,095" or "2.5"."""
    return f"{time:,.10g}"


def with_unit(time: float, unit: str) -> str:
    """Return a time with its unit, such as "1 year" or "1,095 days"."""
    noun = unit.removesuffix("s") if time == 1 else unit
    return f"{format_time(time)} {noun}".strip()


def time_phrase(time: float, unit: str) -> str:
    """Return a time with its unit, but in years if it is a whole number of them."""
    if unit in _ROUND_YEAR:
        years = round(time * DAYS_IN[unit] / DAYS_IN["years"])
        shortest = _ROUND_YEAR[unit] * years
        # In days, people may count the leap days too, and round to a whole day.
        longest = DAYS_IN["years"] * years + 0.5 if unit == "days" else shortest
        if years and shortest <= time <= longest:
            return with_unit(years, "years")
    return with_unit(time, unit)


def state_phrase(*, has_competing: bool) -> str:
    """Return what a survival probability is the chance of being, such as "event-free".

    With competing events, it counts those who had one first, even if that was death.
    """
    return "without this event (alive or not)" if has_competing else "event-free"


def condition_phrase(landmark: float, unit: str, *, has_competing: bool) -> str:
    """Return what a landmark asks of a patient, such as "if event-free at 1 year"; "" for 0."""
    if not landmark:
        return ""
    state = "free of any event" if has_competing else "event-free"
    return f"if {state} at {time_phrase(landmark, unit)}"


def with_condition(text: str, condition: str) -> str:
    """Return a text, followed in brackets by the condition if there is one."""
    return f"{text} ({condition})" if condition else text


def rounded_up(time: float) -> float:
    """Return a positive time rounded up to three digits."""
    step = 10 ** (math.floor(math.log10(time)) - 2)
    return float(f"{math.ceil(time / step - 1e-9) * step:.3g}")


def handy_unit(longest: float, unit: str) -> tuple[float, str]:
    """Return a divisor and the unit that it gives, for showing times up to ``longest``.

    That is years from two years on, and otherwise ``unit`` itself.
    """
    if unit and longest * DAYS_IN[unit] >= _YEARS_FROM_DAYS:
        return DAYS_IN["years"] / DAYS_IN[unit], "years"
    return 1, unit


def rough_phrase(time: float, unit: str) -> str:
    """Return a time in round figures and a handy unit, such as "4.2 years" or "310 days"."""
    divisor, shown_unit = handy_unit(time, unit)
    shown_time = time / divisor
    if shown_time >= 100:
        return with_unit(round(shown_time), shown_unit)
    significant_digits = 2 if shown_time < 10 else 3
    return with_unit(float(f"{shown_time:.{significant_digits}g}"), shown_unit)
