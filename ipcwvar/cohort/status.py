"""Which status values are events, which are censored and which compete."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.arrays import IntArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT
from ipcwvar.tables.cells import rejoined
from ipcwvar.tables.table import Table

MISSING_STATUS = -1
MOST_STATUS_VALUES = 30
ROLE_LABELS = {EVENT: "event", COMPETING: "competing event", CENSORED: "censored"}

YES = frozenset(["true", "t", "yes", "y", "ja", "j", "wahr"])
NO = frozenset(["false", "f", "no", "n", "nein", "falsch"])
_EVENT_WORDS = frozenset(
    [
        "dead",
        "died",
        "death",
        "deceased",
        "event",
        "failed",
        "failure",
        "relapse",
        "relapsed",
        "tot",
        "tod",
        "verstorben",
        "gestorben",
    ]
)
_CENSORED_WORDS = frozenset(
    ["alive", "living", "censored", "survived", "lost", "lebt", "lebend", "lebendig", "zensiert"]
) | {"no event", "lost to follow-up", "am leben"}
# In a column with such a name, 1 or "yes" may well mean that there was no event.
_REVERSED_NAME = re.compile(r"censor|cnsr|zensi|zensur|alive|survived|lebt|lebend|event.?free")
_ASK = "Say which values mean that the event happened"


@dataclass(frozen=True)
class StatusReading:
    status: IntArray  # MISSING_STATUS where there is none
    values: tuple[tuple[str, int, int], ...]  # spelling, role and count

    def __str__(self) -> str:
        return ", ".join(
            f"'{v}' = {ROLE_LABELS[role]} ({count:,})" for v, role, count in self.values
        )

    def spellings(self, role: int) -> tuple[str, ...]:
        return tuple(value for value, own_role, _ in self.values if own_role == role)


def _key(text: str) -> str:
    """1, 1.0 and 1,00 are one value, and so are Dead and dead."""
    return re.sub(r"^0*([0-9]+?)(?:[.,]0*)?$", r"\1", text.strip().lower())


def status_values(table: Table, name: str) -> dict[str, str]:
    """Each distinct value's key, and its first spelling."""
    distinct = table.values(name).dropna().unique()
    spellings = {_key(text): text for text in distinct[: 10 * MOST_STATUS_VALUES][::-1]}
    if not 0 < len(spellings) <= MOST_STATUS_VALUES or len(distinct) > 10 * MOST_STATUS_VALUES:
        raise InputError(
            f"'{name}' has {len(distinct):,} different values, so it cannot be the status. "
            "Choose the column that says whether the event happened."
        )
    return dict(sorted(spellings.items()))


def read_status(
    table: Table, name: str, event_values: Sequence[str] = (), competing: Sequence[str] = ()
) -> StatusReading:
    spellings = status_values(table, name)
    events, competitors = (_named(name, spellings, values) for values in (event_values, competing))
    if both := events & competitors:
        raise InputError(f"{quoted(both)} cannot be both the event and a competing one. Choose.")
    if not event_values:
        events = _usual_events(name, spellings, competitors)
    roles = {
        key: EVENT if key in events else COMPETING if key in competitors else CENSORED
        for key in spellings
    }
    codes, distinct = pd.factorize(table.values(name))
    keys = np.array([*map(_key, distinct), ""])[codes]
    status = np.array([*(roles[_key(text)] for text in distinct), MISSING_STATUS], np.int8)[codes]
    values = ((spellings[key], role, int(np.sum(keys == key))) for key, role in roles.items())
    return StatusReading(status, tuple(values))


def _named(name: str, spellings: dict[str, str], values: Sequence[str]) -> set[str]:
    values = rejoined(values, spellings.values())
    if absent := [value for value in values if _key(value) not in spellings]:
        raise InputError(
            f"'{name}' has no value {quoted(absent)}. Its values are {quoted(spellings.values())}."
        )
    return set(map(_key, values))


def _usual_events(name: str, spellings: dict[str, str], competitors: set[str]) -> set[str]:
    keys = set(spellings) - competitors
    if keys <= _EVENT_WORDS | _CENSORED_WORDS and len(keys & _EVENT_WORDS - {"dead", "died"}) <= 1:
        if not (keys & {"relapse", "relapsed", "failed", "failure"} and keys & {"dead", "died"}):
            return keys & _EVENT_WORDS
    elif _REVERSED_NAME.search(name.lower()):
        raise InputError(
            f"In a column called '{name}', {quoted(list(spellings.values())[-1:])} may mean"
            f" censored rather than the event. {_ASK}:"
            f" its values are {quoted(spellings.values())}.",
            Remedy.see("event_value"),
        )
    elif keys == {"1", "2"}:  # the coding of R's survival package
        return {"2"}
    elif keys <= YES | NO | {"0", "1"}:
        return keys & (YES | {"1"})
    if competitors:
        raise InputError(
            f"'{name}' holds {quoted(spellings.values())}. {_ASK}.", Remedy.see("event_value")
        )
    raise InputError(
        f"'{name}' holds {quoted(spellings.values())}, which is no usual coding. {_ASK}, and "
        "which, if any, are competing events. Other values count as censored.",
        Remedy.see("event_value", "competing"),
    )
