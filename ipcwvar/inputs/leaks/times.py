"""Numbers that are another time of follow-up, or grow with it. Thresholds are rules of thumb."""

import re
from collections.abc import Iterable

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.vocabulary import AGE, DEATH, OTHER_ENDPOINTS, name_words, names_a_time
from ipcwvar.survival.later_values import ANOTHER_TIME, FEWEST_TIMES, why_later
from ipcwvar.survival.outcome import Outcome

PREDICTION_WORDS = frozenset(["predicted", "expected", "estimated", "score"])
MOST_STATUS_VALUES = 6
_SURVIVAL_WORDS = DEATH | {"survival", "followup", "follow", "contact"}
_ROWS_SAMPLED = 500  # for counting distinct values

# Another time of follow-up equals this one in some rows, and far more often than by chance.
_LEAST_SHARE_EQUAL = 0.2
_LEAST_SHARE_EQUAL_IF_WITHIN = 0.05
_TIMES_CHANCE = 4
_LEAST_CORRELATION = 0.3


def describe_later_number(name: str, values: FloatArray, outcome: Outcome) -> str | None:
    """Return what a number is, if its name or its values show that it came later."""
    if np.array_equal(values, outcome.time):
        return ANOTHER_TIME
    is_present = ~np.isnan(values)
    present = values[is_present]
    words = name_words(name)
    is_a_time = names_a_time(name) or bool(words & AGE)
    if is_a_time and words & _SURVIVAL_WORDS and len(np.unique(present)) > MOST_STATUS_VALUES:
        return None if words & PREDICTION_WORDS else ANOTHER_TIME
    if _often_equals(values, outcome.time, len(present)):
        return ANOTHER_TIME
    if description := why_later(values, outcome):
        return description
    has_many_values = len(np.unique(present[:_ROWS_SAMPLED])) >= 2 * FEWEST_TIMES
    if has_many_values and is_a_time and words & OTHER_ENDPOINTS:
        time = outcome.time[is_present]
        if time.std() > 0 and np.corrcoef(present, time)[0, 1] > _LEAST_CORRELATION:
            return ANOTHER_TIME
    return None


def _often_equals(values: FloatArray, time: FloatArray, n_present: int) -> bool:
    is_equal = values == time
    if len(np.unique(values[is_equal])) < FEWEST_TIMES:
        return False
    of_other_patients = np.roll(values, len(values) // 3)
    n_by_chance = np.sum(of_other_patients == time)
    least_share = _LEAST_SHARE_EQUAL if (values > time).any() else _LEAST_SHARE_EQUAL_IF_WITHIN
    return bool(is_equal.sum() > max(least_share * n_present, _TIMES_CHANCE * n_by_chance))


def continues_a_series(name: str, times: Iterable[str]) -> bool:
    """Return whether a name is numbered like one of these times, as "etime3" is like "etime2"."""
    return names_a_time(name) and _stem(name) in {_stem(time) for time in times} - {None}


def _stem(name: str) -> str | None:
    """Return a numbered column's name without its number, such as "etime" for "etime2"."""
    numbered = re.fullmatch(r"(\D{2,})\d+", name)
    return numbered[1] if numbered else None
