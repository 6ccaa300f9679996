"""Columns that are no covariates: those known only after baseline, and times of entry.

The thresholds are rules of thumb.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.cohort import vocabulary
from ipcwvar.cohort.follow_up import FollowUp
from ipcwvar.cohort.vocabulary import DEATH, OTHER_ENDPOINTS, name_words
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.leaks import mirrors_follow_up
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.tables.numbers import numbers_if_clear

_SURVIVAL_WORDS = DEATH | {"survival", "followup", "follow", "contact"}
_PREDICTION_WORDS = frozenset(["predicted", "expected", "estimated", "score"])
# A mortality risk, vital signs and vital capacity are known at baseline.
_NOT_A_DEATH = frozenset(["risk", "score", "sign", "signs", "capacity", "predicted"])
_DETAILS_OF_A_DEATH = frozenset(["cause", "ursache", "place", "icd"])
_CENSORING_WORDS = frozenset(["censored", "censor", "cnsr", "cens"])

_MOST_STATUS_VALUES = 6
_FEWEST_TIMES = 8  # distinct values
_FEWEST_IN_A_GROUP = 10
_ROWS_SAMPLED = 500  # for counting distinct values

# Another time of follow-up equals this one in some rows, and far more often than by chance.
_LEAST_SHARE_EQUAL = 0.2
_TIMES_CHANCE = 4
_LEAST_CORRELATION = 0.3
_NEARLY_ALL = 0.95

# An entry time is rarely missing, and stays below the follow-up where chance would put it above.
_LEAST_SHARE_WITH_ENTRY = 0.9
_FEWEST_LATE_BY_CHANCE = 10
_FEWEST_LATE_BY_CHANCE_IF_NAMED = 4
_LEAST_SHARE_LATE_BY_CHANCE = 0.05
_TIMES_RARER_IF_NAMED = 10


def known_later(follow_up: FollowUp, names: Sequence[str]) -> dict[str, str]:
    """Return those of the named columns that record the outcome again, with what each one is."""
    table = follow_up.table
    names = [name for name in names if not name_words(name) & vocabulary.BASELINE]
    other_times = {}
    for name in names:
        numbers = numbers_if_clear(table, name)
        if numbers is None:
            continue
        values = numbers[follow_up.rows]
        if _is_another_time(name, values, follow_up.outcome):
            other_times[name] = values

    descriptions = dict.fromkeys(other_times, "another time of follow-up")
    for name in names:
        codes, n_distinct = table.category_codes(name)
        if name in other_times or not n_distinct:
            continue
        codes = codes[follow_up.rows]
        if _is_another_status(name, codes, n_distinct, follow_up.outcome, other_times):
            descriptions[name] = "another record of an outcome"
    return descriptions


def entry_findings(follow_up: FollowUp, names: Sequence[str]) -> Iterator[Finding]:
    """Yield a question about each of the named columns that looks like a time of delayed entry."""
    if follow_up.columns.entry or follow_up.columns.start:
        return
    if follow_up.person is not None and not follow_up.columns.cluster:
        return  # a visit's time would look like one, and the repeated rows come first
    explained = {name for finding in follow_up.findings for name in finding.columns}
    for name in names:
        if name in explained:
            continue
        numbers = numbers_if_clear(follow_up.table, name)
        if numbers is None:
            continue
        if _is_entry_like(name, numbers[follow_up.rows], follow_up.outcome.time):
            sentence = (
                f"'{name}' looks like an entry time: follow-up is always longer. If patients came"
                " under observation only then, those who had the event earlier are missing, and"
                " survival is overstated unless the analysis allows for the delayed entry."
            )
            remedy = Remedy.setting(f"Take '{name}' as the entry time", entry=name)
            yield Finding("entry time", sentence, (remedy,), Severity.QUESTION, columns=(name,))


def _is_another_time(name: str, values: FloatArray, outcome: Outcome) -> bool:
    """Return whether a column of numbers is the time to this or to another endpoint."""
    is_present = ~np.isnan(values)
    present = values[is_present]
    words = name_words(name)
    names_a_time = vocabulary.names_a_time(name) or bool(words & vocabulary.AGE)
    if names_a_time and words & _SURVIVAL_WORDS and len(np.unique(present)) > _MOST_STATUS_VALUES:
        return not words & _PREDICTION_WORDS
    if _often_equals(values, outcome.time, len(present)):
        return True
    if len(np.unique(present[:_ROWS_SAMPLED])) < 2 * _FEWEST_TIMES:
        return False
    if _is_entry_like(name, values, outcome.time):
        return False
    if names_a_time and words & OTHER_ENDPOINTS and outcome.time[is_present].std() > 0:
        return bool(np.corrcoef(present, outcome.time[is_present])[0, 1] > _LEAST_CORRELATION)
    return mirrors_follow_up(values, outcome)


def _often_equals(values: FloatArray, time: FloatArray, n_present: int) -> bool:
    is_equal = values == time
    if len(np.unique(values[is_equal])) < _FEWEST_TIMES:
        return False
    of_other_patients = np.roll(values, len(values) // 3)
    n_by_chance = np.sum(of_other_patients == time)
    return bool(is_equal.sum() > max(_LEAST_SHARE_EQUAL * n_present, _TIMES_CHANCE * n_by_chance))


def _is_another_status(
    name: str,
    codes: IntArray,
    n_distinct: int,
    outcome: Outcome,
    other_times: Mapping[str, FloatArray],
) -> bool:
    """Return whether a column says how follow-up ended. ``codes`` are −1 where it is missing."""
    words = name_words(name)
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
        if n_distinct == 2 and _one_group_ends_early(groups, other_time, outcome):
            return True
    return False


def _separates_events(groups: IntArray, has_event: BoolArray) -> bool:
    """Return whether each group has only events or only censored patients, among enough of both."""
    if min(has_event.sum(), (~has_event).sum()) < _FEWEST_IN_A_GROUP:
        return False
    n_events = np.bincount(groups, has_event)
    n_censored = np.bincount(groups) - n_events
    return bool(np.minimum(n_events, n_censored).sum() == 0)


def _one_group_ends_early(groups: IntArray, other_time: FloatArray, outcome: Outcome) -> bool:
    """Return whether the other time is the follow-up in one group, and mostly not in the other."""
    sizes = np.bincount(groups)
    equal_shares = np.bincount(groups, other_time == outcome.time) / sizes.clip(min=1)
    equal_shares = equal_shares[sizes >= _FEWEST_IN_A_GROUP]
    return len(equal_shares) == 2 and equal_shares.max() > _NEARLY_ALL and equal_shares.min() < 0.5


def _is_entry_like(name: str, values: FloatArray, time: FloatArray) -> bool:
    """Return whether a column stays below the follow-up far more strictly than by its size."""
    is_present = ~np.isnan(values)
    if is_present.mean() < _LEAST_SHARE_WITH_ENTRY:
        return False
    values = values[is_present]
    time = time[is_present]
    if values.min() < 0 or len(np.unique(values)) < _FEWEST_TIMES:
        return False
    n_late = np.sum((values >= time) & (values > 0))
    n_late_by_chance = np.mean(np.searchsorted(np.sort(time), values))  # were the two unrelated
    if name_words(name) & vocabulary.ENTRY:
        is_telling = n_late_by_chance >= _FEWEST_LATE_BY_CHANCE_IF_NAMED
        return bool(is_telling and n_late <= n_late_by_chance / _TIMES_RARER_IF_NAMED)
    fewest_telling = max(_FEWEST_LATE_BY_CHANCE, _LEAST_SHARE_LATE_BY_CHANCE * len(time))
    return bool(n_late_by_chance >= fewest_telling and n_late == 0)
