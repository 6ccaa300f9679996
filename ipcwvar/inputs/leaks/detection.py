"""The one search for covariates that came after the start of follow-up."""

from collections.abc import Hashable, Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import IntArray
from ipcwvar.inputs.encoding import category_keys
from ipcwvar.inputs.leaks.groups import (
    describe_later_record,
    foretells_the_event,
    is_named_as_the_course,
)
from ipcwvar.inputs.leaks.times import continues_a_series, describe_later_number
from ipcwvar.inputs.vocabulary import BASELINE, name_words
from ipcwvar.survival.later_values import (
    ANOTHER_TIME,
    END_OF_FOLLOW_UP,
    TIME_WITHIN_FOLLOW_UP,
    ends_of_follow_up,
)
from ipcwvar.survival.outcome import Outcome


class Evidence(Enum):
    """How well it is shown that a column came later."""

    CLEAR = auto()
    VALUES_ALONE = auto()  # a very strong risk factor may look the same
    NAME_ALONE = auto()


class Leak(NamedTuple):
    """A covariate that seems to have come later."""

    evidence: Evidence
    description: str = ""  # of what it is, if that is clear


def find_leaks(
    covariates: pd.DataFrame, outcome: Outcome, event_times: Sequence[str] = ()
) -> dict[Hashable, Leak]:
    """Return the covariates that seem to have come later. ``event_times`` date the event."""
    numbers = covariates.select_dtypes("number", exclude="timedelta")
    values = {
        name: column.to_numpy(np.float64, na_value=np.nan) for name, column in numbers.items()
    }
    descriptions = {}
    for name in values:
        # A name such as "years_since_death_of_spouse" is no evidence; only its values can be.
        telling_name = "" if _names_the_past(name) else str(name)
        if description := describe_later_number(telling_name, values[name], outcome):
            descriptions[name] = description
    for name in ends_of_follow_up(numbers.drop(columns=list(descriptions)), outcome):
        descriptions[name] = END_OF_FOLLOW_UP
    other_times = {
        str(name): values[name]
        for name, description in descriptions.items()
        if description in (ANOTHER_TIME, TIME_WITHIN_FOLLOW_UP) and not _names_the_past(name)
    }

    leaks = {}
    for name, column in covariates.items():
        description = descriptions.get(name)
        codes = _codes_of(column)
        if codes.max() < 0:
            continue
        if not (description or _names_the_past(name)):
            description = describe_later_record(str(name), codes, outcome, other_times)
        # Such as the time of a third infection, which too few have to judge by.
        if not description and name in values:
            is_another = continues_a_series(str(name), [*other_times, *event_times])
            description = ANOTHER_TIME if is_another else None
        if description and not _names_the_past(name):
            leaks[name] = Leak(Evidence.CLEAR, description)
        elif description or foretells_the_event(column, codes, outcome):
            leaks[name] = Leak(Evidence.VALUES_ALONE)
        elif is_named_as_the_course(str(name), column, outcome):
            leaks[name] = Leak(Evidence.NAME_ALONE)
    return leaks


def _names_the_past(name: Hashable) -> bool:
    return bool(name_words(str(name)) & BASELINE)


def _codes_of(column: pd.Series) -> IntArray:
    """Return a number for each distinct value, and −1 for a missing one."""
    is_number = pd.api.types.is_numeric_dtype(column)
    codes, _ = pd.factorize(column if is_number else category_keys(column))
    return np.asarray(codes)
