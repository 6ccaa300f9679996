"""Columns that are no covariates, being known only after baseline.

The thresholds are rules of thumb.
"""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort import vocabulary
from ipcwvar.cohort.follow_up import FollowUp
from ipcwvar.cohort.vocabulary import DEATH, OTHER_ENDPOINTS, name_words
from ipcwvar.inputs.later_values import (
    ANOTHER_TIME,
    END_OF_FOLLOW_UP,
    FEWEST_TIMES,
    TIME_WITHIN_FOLLOW_UP,
    ends_of_follow_up,
    why_later,
)
from ipcwvar.inputs.training import Training
from ipcwvar.survival.censoring_pattern import log_rank_trend
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome

_SURVIVAL_WORDS = DEATH | {"survival", "followup", "follow", "contact"}
_PREDICTION_WORDS = frozenset(["predicted", "expected", "estimated", "score"])
# A mortality risk, vital signs and vital capacity are known at baseline.
_NOT_A_DEATH = frozenset(["risk", "score", "sign", "signs", "capacity", "predicted"])
_DETAILS_OF_A_DEATH = frozenset(["cause", "ursache", "place", "icd"])
_CENSORING_WORDS = frozenset(["censored", "censor", "cnsr", "cens"])

_MOST_STATUS_VALUES = 6
_FEWEST_IN_A_GROUP = 10
_ROWS_SAMPLED = 500  # for counting distinct values

# Another time of follow-up equals this one in some rows, and far more often than by chance.
_LEAST_SHARE_EQUAL = 0.2
_LEAST_SHARE_EQUAL_IF_WITHIN = 0.05
_TIMES_CHANCE = 4
_LEAST_CORRELATION = 0.3

# A flag belongs to a time if that never comes early in one group, and often does in the other.
_NEARLY_NEVER = 0.05
_OFTEN = 0.3
_MOSTLY_AGREES = 0.7  # or if the two groups differ this much in that

# Words for how a patient fared, in a column that only its name can put in doubt.
_COURSE_WORDS = OTHER_ENDPOINTS | {"response", "outcome", "remission", "readmission", "readmitted"}
_DISEASE_WORDS = frozenset(["tumor", "tumour", "disease", "cancer", "neoplasm"])
_TELLING_Z = 3
_SIGNIFICANCE = 1e-5


def known_later(follow_up: FollowUp, covariates: pd.DataFrame) -> dict[str, str]:
    """Return those of the fitted patients' covariates that came later, with what each one is."""
    outcome = follow_up.outcome
    names = [name for name in covariates if not name_words(name) & vocabulary.BASELINE]
    numbers = covariates[names].select_dtypes("number")
    descriptions = {}
    for name, column in numbers.items():
        if description := _describe_later_number(name, column.to_numpy(), outcome):
            descriptions[name] = description
    for name in ends_of_follow_up(numbers.drop(columns=list(descriptions)), outcome):
        descriptions[name] = END_OF_FOLLOW_UP
    other_times = {
        name: numbers[name].to_numpy()
        for name, description in descriptions.items()
        if description in (ANOTHER_TIME, TIME_WITHIN_FOLLOW_UP)
    }

    for name in names:
        codes, n_distinct = follow_up.table.category_codes(name)
        if name in descriptions or not n_distinct:
            continue
        if _is_another_status(name, codes[follow_up.rows], n_distinct, outcome, other_times):
            descriptions[name] = "another record of an outcome"
        elif _is_filled_later(covariates[name].notna().to_numpy(), outcome, other_times):
            descriptions[name] = "filled in only after some event"

    # Such as the time of a third infection, which too few have to judge by.
    stems = {_stem(name) for name in (*other_times, follow_up.columns.event_time or "")}
    for name in numbers:
        if (
            name not in descriptions
            and vocabulary.names_a_time(name)
            and _stem(name) in stems - {None}
        ):
            descriptions[name] = ANOTHER_TIME
    return descriptions


def _stem(name: str) -> str | None:
    """Return a numbered column's name without its number, such as "etime" for "etime2"."""
    numbered = re.fullmatch(r"(\D{2,})\d+", name)
    return numbered[1] if numbered else None


def _is_filled_later(
    is_filled: BoolArray, outcome: Outcome, other_times: Mapping[str, FloatArray]
) -> bool:
    """Return whether a column is filled only for those with the event, or with another one."""
    if is_filled.all():
        return False
    has_event = outcome.status != CENSORED
    if has_event[is_filled].all() and has_event.mean() ** is_filled.sum() < _SIGNIFICANCE:
        return True
    return any(
        _marks_early_times(is_filled * 1, other_time, outcome)
        for other_time in other_times.values()
    )


def named_as_later(covariates: pd.DataFrame, training: Training) -> list[str]:
    """Return the covariates whose names tell of the disease's course, if they foretell it."""
    names = [name for name in covariates if _tells_of_the_course(name)]
    features = [
        position for position, feature in enumerate(training.columns) if feature.covariate in names
    ]
    if not features:
        return []
    outcome = training.outcome
    columns = np.ascontiguousarray(training.features[:, features].T)
    z, _ = log_rank_trend(columns, outcome.status == EVENT, outcome.expected_events(), outcome)
    return names if z.max() > _TELLING_Z else []


def _tells_of_the_course(name: str) -> bool:
    words = name_words(name)
    if words & (vocabulary.BASELINE | _PREDICTION_WORDS | {"risk", "diagnosis"}):
        return False
    is_state_of_the_disease = words & _DISEASE_WORDS and words & {"status", "event", "new"}
    return bool(words & _COURSE_WORDS or is_state_of_the_disease)


def _describe_later_number(name: str, values: FloatArray, outcome: Outcome) -> str | None:
    is_present = ~np.isnan(values)
    present = values[is_present]
    words = name_words(name)
    names_a_time = vocabulary.names_a_time(name) or bool(words & vocabulary.AGE)
    if names_a_time and words & _SURVIVAL_WORDS and len(np.unique(present)) > _MOST_STATUS_VALUES:
        return None if words & _PREDICTION_WORDS else ANOTHER_TIME
    if _often_equals(values, outcome.time, len(present)):
        return ANOTHER_TIME
    if description := why_later(values, outcome):
        return description
    has_many_values = len(np.unique(present[:_ROWS_SAMPLED])) >= 2 * FEWEST_TIMES
    if has_many_values and names_a_time and words & OTHER_ENDPOINTS:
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


def _is_another_status(
    name: str,
    codes: IntArray,
    n_distinct: int,
    outcome: Outcome,
    other_times: Mapping[str, FloatArray],
) -> bool:
    """Return whether a column says how follow-up ended. ``codes`` are −1 where it is missing."""
    words = name_words(name)
    if "os" in words and vocabulary.subject_of(name) != {"os"}:  # it is then no overall survival
        words -= {"os"}
    names_a_death = bool(words & DEATH) and not words & _NOT_A_DEATH
    if names_a_death and words & _DETAILS_OF_A_DEATH:
        return True

    has_event = outcome.status != CENSORED
    if n_distinct > _MOST_STATUS_VALUES:
        # Such as a cause of death, which only the dead have.
        is_filled = codes >= 0
        return not is_filled.all() and _separates_events(is_filled * 1, has_event)

    groups = codes + 1  # the missing are a group too
    if _separates_events(groups, has_event):  # the status in other words
        return True
    if names_a_death or words & _CENSORING_WORDS or (words & OTHER_ENDPOINTS and "status" in words):
        return True
    names_an_endpoint = words & (OTHER_ENDPOINTS | vocabulary.STATUS)
    for time_name, other_time in other_times.items():
        if names_an_endpoint and vocabulary.belong_together(time_name, name):
            return True
        if n_distinct == 2 and _marks_early_times(codes, other_time, outcome):
            return True
    return False


def _separates_events(groups: IntArray, has_event: BoolArray) -> bool:
    """Return whether each group has only events or only censored patients, among enough of both."""
    if min(has_event.sum(), (~has_event).sum()) < _FEWEST_IN_A_GROUP:
        return False
    n_events = np.bincount(groups, has_event)
    n_censored = np.bincount(groups) - n_events
    return bool(np.minimum(n_events, n_censored).sum() == 0)


def _marks_early_times(codes: IntArray, other_time: FloatArray, outcome: Outcome) -> bool:
    """Return whether a flag says who has another time that is filled, and before their last."""
    is_filled = codes >= 0
    is_early = (other_time < outcome.time)[is_filled]
    sizes = np.bincount(codes[is_filled], minlength=2)
    if sizes.min() < _FEWEST_IN_A_GROUP:
        return False
    early_shares = np.bincount(codes[is_filled], is_early) / sizes
    is_one_sided = early_shares.min() < _NEARLY_NEVER and early_shares.max() > _OFTEN
    return bool(is_one_sided or np.ptp(early_shares) > _MOSTLY_AGREES)
