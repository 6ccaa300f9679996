"""How a table's outcome was read, for its owner to confirm: two sentences, and three patients."""

import numpy as np
import pandas as pd

from ipcwvar.cohort.follow_up import FollowUp
from ipcwvar.cohort.status import STATUS_LABELS
from ipcwvar.errors import quoted
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT
from ipcwvar.survival.units import rough_phrase, with_unit

_PATIENTS_SHOWN = 3


def reading_sentences(follow_up: FollowUp) -> str:
    """Return one sentence on the follow-up, and one on the event."""
    return f"{_about_the_follow_up(follow_up)} {_about_the_event(follow_up)}"


def _about_the_follow_up(follow_up: FollowUp) -> str:
    columns, clock, outcome = follow_up.columns, follow_up.clock, follow_up.outcome
    if not columns.start:
        source = f"is '{columns.time}'"
    elif clock.from_dates:
        source = f"runs from '{columns.start}' to '{columns.end}'"
    else:
        source = f"is '{columns.end}' minus '{columns.start}', as plain numbers and not as dates"
    if columns.event_time in clock.values:
        source += f", or for an event '{columns.event_time}'"
    remarks = f" ({', '.join(clock.remarks)})" if clock.remarks else ""
    median = rough_phrase(float(np.median(outcome.time)), outcome.unit)
    unit = "" if outcome.unit else ", in a unit that the file does not name"
    return f"Follow-up {source}{remarks}: {median} at the median{unit}."


def _about_the_event(follow_up: FollowUp) -> str:
    columns, status = follow_up.columns, follow_up.outcome.status

    def values_for(meaning: int) -> str:
        return " or ".join(
            quoted([text]) if not text.isdecimal() else text
            for text in follow_up.status.spellings(meaning)
        )

    event = (
        f"'{columns.event}' = {values_for(EVENT)}"
        if columns.event
        else f"a value in '{columns.event_time}'"
    )
    sentence = f"The event is {event}, for {np.sum(status == EVENT):,} of {len(status):,}"
    if n_competing := np.sum(status == COMPETING):
        sentence += f", and {values_for(COMPETING)} is a competing event, for {n_competing:,}"
    return f"{sentence}."


def patients_as_read(follow_up: FollowUp) -> pd.DataFrame:
    """Return three patients' cells and outcomes: the first of each status, and then others."""
    columns, outcome, table = follow_up.columns, follow_up.outcome, follow_up.table
    _, firsts = np.unique(follow_up.rows, return_index=True)  # a row with a count stands once
    of_each_status = [
        firsts[outcome.status[firsts] == status][:1] for status in (EVENT, CENSORED, COMPETING)
    ]
    positions = np.sort(
        pd.unique(np.concatenate([*of_each_status, firsts[:_PATIENTS_SHOWN]]))[:_PATIENTS_SHOWN]
    )
    rows = follow_up.rows[positions]
    names = [*follow_up.clock.values, *follow_up.clock.unit_columns, columns.status_column]
    shown = table.cells.iloc[rows][list(dict.fromkeys(names))].reset_index(drop=True)
    ids = table.cells[columns.id].iloc[rows] if columns.id else table.numbers[rows]
    shown.insert(0, columns.id or "Row", list(map(str, ids)), allow_duplicates=True)
    read_as = [
        f"{STATUS_LABELS[status].capitalize()} at {with_unit(round(time, 2), outcome.unit)}"
        for time, status in zip(outcome.time[positions], outcome.status[positions], strict=True)
    ]
    shown["Read as"] = read_as
    return shown.loc[:, ~shown.columns.duplicated(keep="last")]
