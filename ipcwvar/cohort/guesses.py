"""First guesses at the roles of a table's columns, and at a horizon. The user has the last word."""

import itertools
import math
from dataclasses import replace

import numpy as np

from ipcwvar.cohort import vocabulary as words
from ipcwvar.cohort.columns import Columns
from ipcwvar.cohort.covariates import looks_like_an_id
from ipcwvar.cohort.event_times import event_time_column
from ipcwvar.cohort.status import read_status
from ipcwvar.errors import InputError
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.tables.dates import holds_dates
from ipcwvar.tables.header import ROW_INDEX
from ipcwvar.tables.numbers import holds_numbers
from ipcwvar.tables.table import Table

_MOST_STATUS_VALUES = 6
_TIE_BREAK = 0.01  # of two times, the end of follow-up has more distinct values than its start
_OTHER_STATUSES = frozenset(
    ["performance", "smoking", "marital", "menopausal", "er", "pr", "her2", "nodal", "ecog", "who"]
)


def guess_columns(table: Table) -> Columns:
    ids = [name for name in table.names if looks_like_an_id(table, name)]
    id_column = max(ids, key=_id_score, default=None)
    free = [
        name for name in table.names if name not in ids and table.is_filled(name).any()
    ] or table.names
    dates = [name for name in free if holds_dates(table, name)]
    coded = [
        name
        for name in free
        if name not in dates
        and table.groups(name)[1] <= 3 * _MOST_STATUS_VALUES
        and table.values(name).str.lower().nunique() <= _MOST_STATUS_VALUES
    ]
    numeric = [name for name in free if name not in dates and holds_numbers(table, name)]
    statuses = {name: score for name in coded if (score := _status_score(name))}
    times = {
        name: score + table.is_filled(name).mean() + _TIE_BREAK * table.groups(name)[1] / len(table)
        for name in numeric
        if name not in statuses and (score := _time_score(name))
    }
    guess = Columns(id=None if id_column == ROW_INDEX else id_column)
    if len(dates) >= 2 and max(times.values(), default=0) < 3:
        guess = _from_dates(guess, dates, max(statuses, key=statuses.__getitem__, default=None))
    else:
        pairs = itertools.product(times or [None], statuses or [None])
        time, event = max(
            pairs,
            key=lambda pair: (
                _pair_score(table, *pair)
                + times.get(pair[0] or "", 0)
                + statuses.get(pair[1] or "", 0)
            ),
        )
        dated = next(
            (
                own
                for own in times
                if own != time
                and words.name_words(own) & words.DEATH
                and not table.is_filled(own).all()
            ),
            None,
        )
        guess = replace(guess, event=event, time=time, event_time=None if event else dated)
    if not (guess.event or guess.event_time):
        guess = replace(guess, event=([name for name in coded if name != guess.time] or free)[-1])
    if not (guess.time or guess.start):
        others = [name for name in numeric if name != guess.event] or [
            name for name in table.names if name != guess.event
        ]
        guess = replace(guess, time=max(others, key=lambda name: table.groups(name)[1]))
    return _with_event_time(table, guess)


def unnamed_roles(guess: Columns) -> list[str]:
    """The columns that were guessed from their values alone, since no name tells."""
    unnamed = [guess.time] if guess.time and not _time_score(guess.time) else []
    return [*unnamed, guess.event] if guess.event and not _status_score(guess.event) else unnamed


def _id_score(name: str) -> tuple[bool, bool, bool]:
    is_named = bool(words.ID_NAME.search(name))
    return is_named and bool(words.PATIENT_ID_NAME.search(name)), is_named, name != ROW_INDEX


def _status_score(name: str) -> float:
    own = words.name_words(name)
    if own & (words.BASELINE | _OTHER_STATUSES) or not own & (
        words.STATUS | words.DEATH | words.OTHER_ENDPOINTS | {"cause"}
    ):
        return 0
    rest = (
        words.subject_of(name) - words.DEATH - words.OTHER_ENDPOINTS - words.FOLLOW_UP - {"cause"}
    )
    return max(
        3 + 0.5 * bool(own & words.DEATH) - 0.5 * bool(own & words.OTHER_ENDPOINTS) - len(rest), 0.5
    )


def _time_score(name: str) -> float:
    own = words.name_words(name)
    if not words.names_a_time(name) or own & (
        words.AGE | words.BASELINE | words.ENTRY | {"year", "birth", "pack"}
    ):
        return 0
    known = words.FOLLOW_UP | words.DEATH | words.OTHER_ENDPOINTS | words.END | {"up"}
    rest = {word for word in words.subject_of(name) - known if len(word) > 1}
    is_only_a_unit = not words.subject_of(name) and bool(words.unit_named(name))
    return max(
        3
        - 1.5 * bool(rest)
        - 1.1 * is_only_a_unit
        + 1.2 * bool(own & (words.FOLLOW_UP | words.DEATH | words.END)) * bool(rest),
        0.5,
    )


def _pair_score(table: Table, time: str | None, status: str | None) -> float:
    if not (time and status):
        return 0
    # A time that only one status has, such as days to death, is not the follow-up.
    complete = table.is_filled(time)[table.is_filled(status)].mean()
    if words.belong_together(time, status):
        return 2.0 if complete > 0.9 else -2.0
    endpoints = words.OTHER_ENDPOINTS | words.DEATH
    return -2.0 * bool(words.subject_of(time) & endpoints and words.subject_of(status) & endpoints)


def _from_dates(guess: Columns, dates: list[str], event: str | None) -> Columns:
    def named(vocabulary: frozenset[str], *taken: str | None) -> str | None:
        return next(
            (own for own in dates if own not in taken and words.name_words(own) & vocabulary), None
        )

    death = named(words.DEATH)
    end = named(words.END) or death or dates[-1]
    earlier = [name for name in dates if name not in (end, death)] or [
        name for name in dates if name != end
    ]
    start = named(words.START, end, death) or earlier[-1]
    event_time = death if not event and death not in (start, end) else None
    return replace(guess, event=event, start=start, end=end, event_time=event_time)


def _with_event_time(table: Table, guess: Columns) -> Columns:
    if not guess.event:
        return guess
    try:
        ended = read_status(table, guess.event).status > CENSORED
    except InputError:
        return guess
    return replace(guess, event_time=event_time_column(table, guess, ended, bool(guess.start)))


def guess_horizon(outcome: Outcome) -> float:
    """A round value near the median follow-up, in whole years if the unit looks like days."""
    events = outcome.time[outcome.event_by(np.inf)]
    longest = float(outcome.time.max())
    target = max(
        float(np.median(outcome.time)), float(np.quantile(events, 0.25)) if len(events) else 0
    )
    if target <= 0:
        return longest
    year = {"months": 12, "weeks": 52, "days": 365, "": 365}.get(outcome.unit, np.inf)
    if target >= year:
        rounded = float(year * round(target / year))
    else:
        step = 10 ** math.floor(math.log10(target)) / 2
        rounded = float(f"{math.ceil(target / step) * step:.6g}")
    return rounded if np.mean(outcome.time >= rounded) >= 0.1 else min(target, longest)
