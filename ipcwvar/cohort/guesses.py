"""First guesses at the roles of a table's columns, and at a horizon. The user has the last word.

A role is guessed only from a name, and otherwise stays empty. Among the names that tell, scores
rank the likeliest first; only their order matters.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import looks_like_an_id
from ipcwvar.cohort.durations import holds_durations
from ipcwvar.cohort.event_times import event_time_column
from ipcwvar.cohort.status import read_status
from ipcwvar.errors import InputError
from ipcwvar.inputs import vocabulary
from ipcwvar.inputs.identifiers import ID_NAME
from ipcwvar.inputs.roles import ROLES
from ipcwvar.inputs.vocabulary import (
    BASELINE,
    BIRTH,
    DEATH,
    END,
    FOLLOW_UP,
    HAPPENED,
    OTHER_ENDPOINTS,
    name_words,
    subject_of,
)
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.tables.dates import may_hold_dates
from ipcwvar.tables.header import ROW_INDEX
from ipcwvar.tables.table import Table

_MOST_STATUS_VALUES = 6
_MOST_SPELLINGS_OF_A_VALUE = 3  # such as dead, Dead and DEAD

_STATUS_WORDS = vocabulary.STATUS | DEATH | HAPPENED | {"cause", "alive", "living", "censure"}
_NOT_A_FOLLOW_UP = vocabulary.AGE | BASELINE | BIRTH | vocabulary.ENTRY | {"year", "pack"}
_TELLING_TIME_WORDS = FOLLOW_UP | DEATH | OTHER_ENDPOINTS | END

# The score of a name that says "status" or "time" and no more, and the least that such a word gets.
_CLEAR_NAME = 3
_VAGUE_NAME = 0.5
_ENDPOINT_PREFERENCE = 0.5  # for death, and against relapse and the like
_UNKNOWN_WORDS_PENALTY = 1.5
_BARE_UNIT_PENALTY = 1.1  # "days" might be of anything
_FOLLOW_UP_WORD_BONUS = 1.2  # which nearly makes up for unknown words
_TIE_BREAK = 0.01  # of two times, the end of follow-up has more distinct values than its start
_PAIR_BONUS = 2.0
_NEARLY_COMPLETE = 0.9

_YEAR = {"months": 12, "weeks": 52, "days": 365, "": 365}  # an unknown unit is most often days
_LEAST_SHARE_FOLLOWED = 0.1  # to a rounded horizon


def guess_columns(table: Table) -> Columns:
    """Return the likeliest ID, follow-up and status, as far as the names tell."""
    dates = [name for name in table.names if _date_role(name) and may_hold_dates(table, name)]
    ids = [name for name in table.names if name not in dates and looks_like_an_id(table, name)]
    id_column = max(ids, key=_id_rank, default=None)
    guess = Columns(id=None if id_column == ROW_INDEX else id_column)

    free = [
        name for name in table.names if name not in (*ids, *dates) and table.is_filled(name).any()
    ]
    statuses = [name for name in free if _status_score(name) and _has_few_values(table, name)]
    times = [
        name
        for name in free
        if name not in statuses and _time_name_score(name) and holds_durations(table, name)
    ]
    status_scores = {name: _status_score(name) for name in statuses if _tells_a_status(name, times)}
    time_scores = {
        name: _time_score(table, name) for name in times if _tells_a_time(name, statuses)
    }

    has_a_clear_time = max(time_scores.values(), default=0) >= _CLEAR_NAME
    dated = _with_dates(
        guess, dates, max(status_scores, key=status_scores.__getitem__, default=None)
    )
    if (dated.start and dated.end and not has_a_clear_time) or not time_scores:
        return _with_event_time(table, dated)
    return _with_event_time(table, _with_best_pair(table, guess, time_scores, status_scores))


def what_is_missing(table: Table, columns: Columns) -> list[str]:
    """Return a sentence for each part of the outcome that has no column yet."""
    sentences = []
    if not (columns.event or columns.event_time):
        empty = [
            name for name in table.names if _status_score(name) and not table.is_filled(name).any()
        ]
        cause = f"'{empty[0]}' is empty, and no other" if empty else "No"
        sentences.append(
            f"{cause} column's name says whether the event happened. If a column does, give it the"
            f" role “{ROLES['event'].label}”. Without one, nothing can be learned."
        )
    if not (columns.time or columns.start or columns.end):
        sentences.append(
            "No column's name says how long each patient was followed. Give one the role"
            f" “{ROLES['time'].label}”, or two the roles “{ROLES['start'].label}” and"
            f" “{ROLES['end'].label}”."
        )
    elif not (columns.time or (columns.start and columns.end)):
        lacking = ROLES["end" if columns.start else "start"]
        sentences.append(f"Now choose the column that is the “{lacking.label}”.")
    return sentences


def times_named_like(table: Table, columns: Columns) -> list[str]:
    """Return the other lengths of time whose names go with the status, as rtime does with recur."""
    return [
        name
        for name in table.names
        if columns.time
        and name not in columns.roles
        and vocabulary.names_a_time(name)
        and vocabulary.belong_together(name, str(columns.event))
        and holds_durations(table, name)
    ]


def guess_horizon(outcome: Outcome) -> float:
    """Return a round horizon near the median follow-up, in whole years if that is a year or more.

    It is late enough to take in a quarter of the events.
    """
    event_times = outcome.time[outcome.event_by(np.inf)]
    first_quartile = float(np.quantile(event_times, 0.25)) if len(event_times) else 0
    target = max(float(np.median(outcome.time)), first_quartile)
    longest = float(outcome.time.max())
    if target <= 0:
        return longest
    year = _YEAR.get(outcome.unit, np.inf)
    if target >= year:
        rounded = float(year * round(target / year))
    else:
        step = 10 ** math.floor(math.log10(target)) / 2
        rounded = float(f"{math.ceil(target / step) * step:.6g}")
    if rounded > outcome.landmark and np.mean(outcome.time >= rounded) >= _LEAST_SHARE_FOLLOWED:
        return rounded
    return min(target, longest)


def _n_distinct(table: Table, name: str) -> int:
    _, n_distinct = table.category_codes(name)
    return n_distinct


def _has_few_values(table: Table, name: str) -> bool:
    if _n_distinct(table, name) > _MOST_SPELLINGS_OF_A_VALUE * _MOST_STATUS_VALUES:
        return False
    return bool(table.values(name).str.lower().nunique() <= _MOST_STATUS_VALUES)


def _id_rank(name: str) -> tuple[bool, bool, bool]:
    """Rank a patient's ID above any other ID, and that above a mere count of the rows."""
    is_named = bool(ID_NAME.search(name))
    names_a_patient = is_named and bool(vocabulary.PATIENT_ID_NAME.search(name))
    return names_a_patient, is_named, name != ROW_INDEX


def _status_score(name: str) -> float:
    """Return how much a name sounds like the status; 0 if not at all."""
    words = name_words(name)
    if words & BASELINE or not words & _STATUS_WORDS:
        return 0
    score: float = _CLEAR_NAME
    if words & DEATH:
        score += _ENDPOINT_PREFERENCE
    if words & OTHER_ENDPOINTS:
        score -= _ENDPOINT_PREFERENCE
    return max(score - len(subject_of(name) - _STATUS_WORDS - FOLLOW_UP), _VAGUE_NAME)


def _tells_a_status(name: str, times: list[str]) -> bool:
    """Return whether a name is the outcome's. 'smoking_status' is not, without a 'smoking_time'."""
    if name_words(name) & (HAPPENED | DEATH) or not subject_of(name) - _STATUS_WORDS - FOLLOW_UP:
        return True
    return any(vocabulary.belong_together(time, name) for time in times)


def _tells_a_time(name: str, statuses: list[str]) -> bool:
    """Return whether a name is the follow-up's. 'dialysis_months' is not, without its status."""
    subject = {word for word in subject_of(name) if len(word) > 1}
    if not subject or subject & _TELLING_TIME_WORDS:
        return True
    return any(vocabulary.belong_together(name, status) for status in statuses)


def _time_name_score(name: str) -> float:
    """Return how much a name sounds like the follow-up time; 0 if not at all."""
    words = name_words(name)
    if not vocabulary.names_a_time(name) or words & _NOT_A_FOLLOW_UP:
        return 0
    subject = subject_of(name)
    unknown_words = subject - FOLLOW_UP - DEATH - OTHER_ENDPOINTS - END - {"up"}
    score: float = _CLEAR_NAME
    if any(len(word) > 1 for word in unknown_words):
        score -= _UNKNOWN_WORDS_PENALTY
        if words & (FOLLOW_UP | DEATH | END):
            score += _FOLLOW_UP_WORD_BONUS
    elif not subject and vocabulary.unit_named(name):
        score -= _BARE_UNIT_PENALTY
    return score


def _time_score(table: Table, name: str) -> float:
    filled_share = table.is_filled(name).mean()
    tie_break = _TIE_BREAK * _n_distinct(table, name) / len(table)
    return _time_name_score(name) + filled_share + tie_break


def _pair_score(table: Table, time: str | None, status: str | None) -> float:
    """Return a bonus if a time and a status are of one endpoint, and a penalty if of two."""
    if not (time and status):
        return 0
    if vocabulary.belong_together(time, status):
        # A time that only one status has, such as days to death, is not the follow-up.
        filled_share = table.is_filled(time)[table.is_filled(status)].mean()
        return _PAIR_BONUS if filled_share > _NEARLY_COMPLETE else -_PAIR_BONUS
    endpoints = OTHER_ENDPOINTS | DEATH
    if subject_of(time) & endpoints and subject_of(status) & endpoints:
        return -_PAIR_BONUS
    return 0


def _with_best_pair(
    table: Table, guess: Columns, time_scores: dict[str, float], status_scores: dict[str, float]
) -> Columns:
    """Add the time and the status that score highest together. Either may stay unknown."""

    def total_score(pair: tuple[str | None, str | None]) -> float:
        time, status = pair
        return (
            _pair_score(table, time, status)
            + time_scores.get(time or "", 0)
            + status_scores.get(status or "", 0)
        )

    pairs = itertools.product(time_scores or [None], status_scores or [None])
    time, event = max(pairs, key=total_score)
    guess = replace(guess, time=time, event=event)
    if not event:  # a time of death that some patients lack can stand in for the status
        for name in time_scores:
            if name != time and name_words(name) & DEATH and not table.is_filled(name).all():
                return replace(guess, event_time=name)
    return guess


def _date_role(name: str) -> str | None:
    """Return "start", "end" or "death" if the name of a column of dates says which it is."""
    words = name_words(name)
    if words & BIRTH:
        return None
    if words & DEATH and not words & (END | vocabulary.START):
        return "death"
    if words & vocabulary.START and not words & (END - FOLLOW_UP):
        return "start"
    return "end" if words & END else None


def _with_dates(guess: Columns, dates: list[str], event: str | None) -> Columns:
    """Add the status, and the start and the end of follow-up from among ``dates``."""
    first_by_role = {_date_role(name): name for name in reversed(dates)}
    death = first_by_role.get("death")
    end = first_by_role.get("end", death)
    event_time = death if not event and death != end else None
    return replace(
        guess, event=event, start=first_by_role.get("start"), end=end, event_time=event_time
    )


def _with_event_time(table: Table, guess: Columns) -> Columns:
    if not (guess.event and (guess.time or guess.start)):
        return guess
    try:
        has_event = read_status(table, guess.event).status > CENSORED
    except InputError:
        return guess
    return replace(guess, event_time=event_time_column(table, guess, has_event, bool(guess.start)))
