"""Flags and categories that record an outcome. The thresholds are rules of thumb."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.inputs import vocabulary
from ipcwvar.inputs.leaks.times import MOST_STATUS_VALUES, PREDICTION_WORDS
from ipcwvar.inputs.vocabulary import DEATH, OTHER_ENDPOINTS, name_words
from ipcwvar.survival.censoring_pattern import can_be_a_time_of_entry, log_rank_trend
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome

# A mortality risk, vital signs and vital capacity are known at baseline.
_NOT_A_DEATH = frozenset(["risk", "score", "sign", "signs", "capacity", "predicted"])
_DETAILS_OF_A_DEATH = frozenset(["cause", "ursache", "place", "icd"])
_CENSORING_WORDS = frozenset(["censored", "censor", "cnsr", "cens"])

_FEWEST_IN_A_GROUP = 10
_FEWEST_EVENTS = 10  # to judge by

# A number with no more distinct values is taken for codes.
_MOST_CODES = 30
_MOST_VALUES_OF_A_FLAG = 4

# A group is doomed if nearly all in it had the event. Doomed groups give the outcome away if they
# hold a large share of the events, and chance cannot explain that.
_SMALLEST_DOOMED_GROUP = 3
_EVENT_SHARE_IN_A_DOOMED_GROUP = 0.98
_LARGE_SHARE_OF_EVENTS = 0.3
_MOST_EVENT_SHARE = 0.85  # beyond it, whole groups have the event merely by being followed long
_SIGNIFICANCE = 1e-4

# A flag belongs to a time if that never comes early in one group, and often does in the other.
_NEARLY_NEVER = 0.05
_OFTEN = 0.3
_MOSTLY_AGREES = 0.7  # or if the two groups differ this much in that

# Words for how a patient fared, in a column that only its name can put in doubt.
_COURSE_WORDS = OTHER_ENDPOINTS | {"response", "outcome", "remission", "readmission", "readmitted"}
_DISEASE_WORDS = frozenset(["tumor", "tumour", "disease", "cancer", "neoplasm"])
_TELLING_Z = 3
_CHANCE_OF_ONLY_EVENTS = 1e-5


def describe_later_record(
    name: str, codes: IntArray, outcome: Outcome, other_times: Mapping[str, FloatArray]
) -> str | None:
    """Return what a column is, if it surely came later. ``codes`` are −1 where it is missing."""
    if _is_another_status(name, codes, codes.max() + 1, outcome, other_times):
        return "another record of an outcome"
    if _is_filled_later(codes >= 0, outcome, other_times):
        return "filled in only after some event"
    return None


def foretells_the_event(column: pd.Series, codes: IntArray, outcome: Outcome) -> bool:
    """Return whether some of a column's values, or having one at all, all but ensure the event."""
    n_distinct = codes.max() + 1
    if pd.api.types.is_numeric_dtype(column) and n_distinct > _MOST_CODES:
        return bool((codes < 0).any()) and _groups_foretell((codes >= 0) * 1, outcome)
    # The earliest years of entry may have been followed until all had the event.
    if pd.api.types.is_numeric_dtype(column) and n_distinct > _MOST_VALUES_OF_A_FLAG:
        values = column.to_numpy(np.float64, na_value=np.nan)
        if can_be_a_time_of_entry(values, outcome):
            return False
    return _groups_foretell(codes - codes.min(), outcome)


def is_named_as_the_course(name: str, column: pd.Series, outcome: Outcome) -> bool:
    """Return whether a column's name tells how the disease went on, and it foretells the event."""
    words = name_words(name)
    if words & (vocabulary.BASELINE | PREDICTION_WORDS | {"risk", "diagnosis"}):
        return False
    is_state_of_the_disease = words & _DISEASE_WORDS and words & {"status", "event", "new"}
    if not (words & _COURSE_WORDS or is_state_of_the_disease):
        return False
    if pd.api.types.is_numeric_dtype(column):
        numbers = column.astype(float)
        features = np.array([numbers.fillna(numbers.median())])
    else:
        features = pd.get_dummies(column).to_numpy(np.float64).T.copy()
    z, _ = log_rank_trend(features, outcome.status == EVENT, outcome.expected_events(), outcome)
    return bool(z.max() > _TELLING_Z)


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
    if n_distinct > MOST_STATUS_VALUES:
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


def _is_filled_later(
    is_filled: BoolArray, outcome: Outcome, other_times: Mapping[str, FloatArray]
) -> bool:
    """Return whether a column is filled only for those with the event, or with another one."""
    if is_filled.all():
        return False
    has_event = outcome.status != CENSORED
    if has_event[is_filled].all() and has_event.mean() ** is_filled.sum() < _CHANCE_OF_ONLY_EVENTS:
        return True
    return any(
        _marks_early_times(is_filled * 1, other_time, outcome)
        for other_time in other_times.values()
    )


def _groups_foretell(groups: IntArray, outcome: Outcome) -> bool:
    """Return whether each patient's group foretells the event, or an event of either kind."""
    if _has_doomed_groups(groups, outcome.status == EVENT):
        return True
    return outcome.has_competing and _has_doomed_groups(groups, outcome.status != CENSORED)


def _has_doomed_groups(groups: IntArray, event: BoolArray) -> bool:
    """Return whether groups in which (nearly) all had the event hold far too many of the events."""
    event_share = np.count_nonzero(event) / len(event)
    if not 0 < event_share < _MOST_EVENT_SHARE:
        return False
    # A row for each group: those without the event, and those with it.
    counts = np.bincount(2 * groups + event, minlength=2 * groups.max() + 2).reshape(-1, 2)
    sizes = counts.sum(axis=1)
    events = counts[:, 1]
    is_doomed = events >= _EVENT_SHARE_IN_A_DOOMED_GROUP * sizes
    doomed_events = events[is_doomed & (sizes >= _SMALLEST_DOOMED_GROUP)].sum()
    if doomed_events < max(_FEWEST_EVENTS, _LARGE_SHARE_OF_EVENTS * events.sum()):
        return False
    # The chance that so many patients all have the event, times the ways to choose the groups.
    log_chance = doomed_events * np.log(event_share) + len(sizes) * np.log(2)
    return bool(log_chance < np.log(_SIGNIFICANCE))
