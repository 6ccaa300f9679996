"""Numbers that SPSS, Stata or SAS shows as dates. Only a column's display format tells."""

import re
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ipcwvar.arrays import FloatArray
from ipcwvar.tables.formats.typed import SECONDS_A_DAY, dates_after, moments_after

_EPOCH = "1960-01-01"  # of Stata and SAS
_SPSS_EPOCH = "1582-10-14"


class _Clock(NamedTuple):
    pattern: str  # for the start of a display format
    epoch: str
    ticks_a_day: int


_CLOCKS_BY_PROGRAM = {
    "Stata": (
        _Clock(r"%-?t?d", _EPOCH, 1),
        _Clock(r"%-?t[cC](?![Hh]+:[MS:.s]*$)", _EPOCH, 1000 * SECONDS_A_DAY),
    ),
    "SAS": (
        _Clock(
            r"DATETIME|DATEAMPM|MDYAMPM|DT[DMWY]|NLDATM|(E|B|IS)8601D[TNXZ]|EURDFDT",
            _EPOCH,
            SECONDS_A_DAY,
        ),
        _Clock(
            r"DATE|DDMMYY|MMDDYY|YYMM|MMYY|MONYY|YYMON|YYQ|WORDDAT|WEEKDAT|JULIAN|NLDATE|EURDF"
            r"|(E|B|IS)8601DA",
            _EPOCH,
            1,
        ),
    ),
    "SPSS": (_Clock(r"[AEJS]?DATE|MOYR|QYR|WKYR|YMDHMS", _SPSS_EPOCH, SECONDS_A_DAY),),
}
_STATA_PERIOD = re.compile(r"%-?t([wmqh])")
_PERIODS_A_YEAR = {"w": 52, "m": 12, "q": 4, "h": 2}


def with_dates(values: Any, format_name: str, display_format: str) -> Any:
    """Return dates if the values are numbers that the program shows as dates, or else the values.

    A week, a month, a quarter or a half-year becomes its first day.
    """
    program = format_name.split()[0]
    clocks = [
        clock for clock in _CLOCKS_BY_PROGRAM[program] if re.match(clock.pattern, display_format)
    ]
    period = _STATA_PERIOD.match(display_format)
    if not (clocks or period) or any(isinstance(value, str) for value in values):
        return values
    ticks = np.array(values, float)
    if period:
        return _first_days(ticks, period[1])
    _, epoch, ticks_a_day = clocks[0]
    if ticks_a_day == 1:
        return dates_after(epoch, ticks)
    return moments_after(epoch, ticks / (ticks_a_day // SECONDS_A_DAY))


def _first_days(periods: FloatArray, letter: str) -> pa.Array:
    is_missing = np.isnan(periods)
    years, within_year = np.divmod(np.nan_to_num(periods).astype(int), _PERIODS_A_YEAR[letter])
    months = 12 * years
    further_days = np.zeros_like(years)
    if letter == "w":  # Stata's weeks start afresh on each 1 January
        further_days = 7 * within_year
    else:
        months += within_year * 12 // _PERIODS_A_YEAR[letter]
    days = (np.datetime64(_EPOCH, "M") + months).astype("datetime64[D]") + further_days
    return pa.array(days, mask=is_missing)
