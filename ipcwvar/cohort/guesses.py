"""First guesses at the roles of a table's columns, and at a horizon. The user has the last word.

Columns are ranked by scores. Their sizes are rules of thumb, and only the ranking matters.
"""

import itertools
import math
from dataclasses import replace

import numpy as np

from ipcwvar.cohort import vocabulary
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import looks_like_an_id
from ipcwvar.cohort.event_times import event_time_column
from ipcwvar.cohort.status import read_status
from ipcwvar.cohort.vocabulary import (
    BASELINE,
    DEATH,
    END,
    FOLLOW_UP,
    OTHER_ENDPOINTS,
    name_words,
    subject_of,
)
from ipcwvar.errors import InputError
from ipcwvar.inputs.identifiers import ID_NAME
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.tables.dates import holds_dates
from ipcwvar.tables.header import ROW_INDEX
from ipcwvar.tables.numbers import holds_numbers
from ipcwvar.tables.table import Table

_MOST_STATUS_VALUES = 6
_MOST_SPELLINGS_OF_A_VALUE = 3  # such as dead, Dead and DEAD

_STATUS_WORDS = vocabulary.STATUS | DEATH | OTHER_ENDPOINTS | {"cause"}
_NOT_A_STATUS = BASELINE | {
    *("performance", "smoking", "marital", "menopausal", "er", "pr", "her2", "nodal", "ecog", "who")
}
_NOT_A_FOLLOW_UP = vocabulary.AGE | BASELINE | vocabulary.ENTRY | {"year", "birth", "pack"}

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
    """Return the likeliest ID, follow-up and status. There is always a guess at the last two."""
    ids = [name for name in table.names if looks_like_an_id(table, name)]
    id_column = max(ids, key=_id_rank, default=None)
    guess = Columns(id=None if id_column == ROW_INDEX else id_column)

    candidates = [name for name in table.names if name not in ids and table.is_filled(name).any()]
    candidates = candidates or table.names
    dates = [name for name in candidates if holds_dates(table, name)]
    coded = [name for name in candidates if name not in dates and _has_few_values(table, name)]
    numeric = [name for name in candidates if name not in dates and holds_numbers(table, name)]
    status_scores = {name: _status_score(name) for name in coded if _status_score(name)}
    time_scores = {
        name: _time_score(table, name)
        for name in numeric
        if name not in status_scores and _time_name_score(name)
    }

    if len(dates) >= 2 and max(time_scores.values(), default=0) < _CLEAR_NAME:
        event = max(status_scores, key=status_scores.__getitem__, default=None)
        guess = _with_dates(guess, dates, event)
    else:
        guess = _with_best_pair(table, guess, time_scores, status_scores)

    # Where no name tells, the values alone decide.
    if not (guess.event or guess.event_time):
        statuses = [name for name in coded if name != guess.time] or candidates
        guess = replace(guess, event=statuses[-1])
    if not (guess.time or guess.start):
        times = [name for name in numeric if name != guess.event]
        times = times or [name for name in table.names if name != guess.event]
        guess = replace(guess, time=max(times, key=lambda name: _n_distinct(table, name)))
    return _with_event_time(table, guess)


def columns_guessed_from_values(guess: Columns) -> list[str]:
    """Return the columns that were guessed from their values alone, since no name tells."""
    columns = []
    if guess.time and not _time_name_score(guess.time):
        columns.append(guess.time)
    if guess.event and not _status_score(guess.event):
        columns.append(guess.event)
    return columns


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
    if words & _NOT_A_STATUS or not words & _STATUS_WORDS:
        return 0
    score: float = _CLEAR_NAME
    if words & DEATH:
        score += _ENDPOINT_PREFERENCE
    if words & OTHER_ENDPOINTS:
        score -= _ENDPOINT_PREFERENCE
    unknown_words = subject_of(name) - DEATH - OTHER_ENDPOINTS - FOLLOW_UP - {"cause"}
    return max(score - len(unknown_words), _VAGUE_NAME)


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


def _with_dates(guess: Columns, dates: list[str], event: str | None) -> Columns:
    """Add the status, and the start and the end of follow-up from among ``dates``."""

    def first_date_with(words: frozenset[str], *taken: str | None) -> str | None:
        named = [name for name in dates if name not in taken and name_words(name) & words]
        return named[0] if named else None

    death = first_date_with(DEATH)
    end = first_date_with(END) or death or dates[-1]
    possible_starts = [name for name in dates if name not in (end, death)]
    possible_starts = possible_starts or [name for name in dates if name != end]
    start = first_date_with(vocabulary.START, end, death) or possible_starts[-1]
    event_time = death if not event and death not in (start, end) else None
    return replace(guess, event=event, start=start, end=end, event_time=event_time)


def _with_event_time(table: Table, guess: Columns) -> Columns:
    if not guess.event:
        return guess
    try:
        has_event = read_status(table, guess.event).status > CENSORED
    except InputError:
        return guess
    return replace(guess, event_time=event_time_column(table, guess, has_event, bool(guess.start)))
