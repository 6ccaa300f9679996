"""Which status values are events, which are censored and which compete."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, IntArray
from ipcwvar.errors import InputError, quoted
from ipcwvar.findings import Remedy
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT
from ipcwvar.tables.cells import rejoined, value_key
from ipcwvar.tables.table import Table

MISSING_STATUS = -1
MOST_STATUS_VALUES = 30
ROLE_LABELS = {EVENT: "event", COMPETING: "competing event", CENSORED: "censored"}

YES = frozenset(["true", "t", "yes", "y", "ja", "j", "wahr"])
NO = frozenset(["false", "f", "no", "n", "nein", "falsch"])
# How a value that describes itself begins.
_DIED = re.compile(
    r"(dead|died|death|deceased|expired|tot|tod|verstorben|gestorben|décédé|fallecido)\b"
)
_HAPPENED = re.compile(
    r"(event|fail(ed|ure)|relapsed?|recurre(d|nce)|progress(ed|ion)|rezidiv)\b(?!.?free)"
)
_DID_NOT = re.compile(
    r"(alive|living|censored|survived|lost|lebt|lebend(ig)?|zensiert|am leben|vivant|vivo"
    r"|(no|not|without|kein|keine|ohne|nicht|sans|pas de) \w+)\b"
    r"|(event|disease|progression|recurrence|relapse).?free"
)
_CODED = re.compile(r"([0-9]+)\s*[:=.)-]?\s*(\D.*)")

# In a column with such a name, 1 or "yes" may well mean that there was no event.
_REVERSED_NAME = re.compile(r"censor|cnsr|zensi|zensur|alive|survived|lebt|lebend|event.?free")
_ASK = "Say which values mean that the event happened"


@dataclass(frozen=True)
class StatusReading:
    status: IntArray  # MISSING_STATUS where there is none
    values: tuple[tuple[str, int, int], ...]  # spelling, role and count
    guessed_from_codes: bool = False  # so that the reading may be the wrong way round

    def __str__(self) -> str:
        return ", ".join(
            f"'{v}' = {ROLE_LABELS[role]} ({count:,})" for v, role, count in self.values
        )

    def spellings(self, role: int) -> tuple[str, ...]:
        return tuple(value for value, own_role, _ in self.values if own_role == role)


def status_values(table: Table, name: str) -> dict[str, str]:
    """Each distinct value's key, and its first spelling."""
    distinct = table.values(name).dropna().unique()
    spellings = {value_key(text): text for text in distinct[: 10 * MOST_STATUS_VALUES][::-1]}
    if not 0 < len(spellings) <= MOST_STATUS_VALUES or len(distinct) > 10 * MOST_STATUS_VALUES:
        dating = Remedy.setting(
            f"Take '{name}' as the time of the event", event=None, event_time=name
        )
        raise InputError(
            f"'{name}' has {len(distinct):,} different values, so it cannot be the status. "
            "Choose the column that says whether the event happened.",
            *([dating] if len(distinct) and not table.is_filled(name).all() else []),
        )
    return dict(sorted(spellings.items()))


def read_status(
    table: Table, name: str, event_values: Sequence[str] = (), competing: Sequence[str] = ()
) -> StatusReading:
    spellings = status_values(table, name)
    parts = {key: _code_and_label(own, table.codes.get(name, {})) for key, own in spellings.items()}
    events, competitors = (_named(name, spellings, parts, own) for own in (event_values, competing))
    if both := events & competitors:
        raise InputError(f"{quoted(both)} cannot be both the event and a competing one. Choose.")
    guessed = False
    if not event_values:
        undecided = {key: own for key, own in parts.items() if key not in competitors}
        described = _described_events(undecided)
        guessed = described is None
        events = _coded_events(name, spellings, undecided) if described is None else described
    roles = {
        key: EVENT if key in events else COMPETING if key in competitors else CENSORED
        for key in spellings
    }
    codes, distinct = pd.factorize(table.values(name))
    keys = np.array([*map(value_key, distinct), ""])[codes]
    status = np.array([*(roles[value_key(text)] for text in distinct), MISSING_STATUS], np.int8)[
        codes
    ]
    values = ((spellings[key], role, int(np.sum(keys == key))) for key, role in roles.items())
    return StatusReading(status, tuple(values), guessed)


def status_from_times(filled: BoolArray) -> StatusReading:
    """Whoever has a time of the event had it."""
    counts = ("filled", EVENT, int(filled.sum())), ("empty", CENSORED, int((~filled).sum()))
    return StatusReading(np.where(filled, EVENT, CENSORED).astype(np.int8), counts)


class _Parts(NamedTuple):
    code: str
    label: str


def _code_and_label(text: str, codes: Mapping[str, str]) -> _Parts:
    """Of a value such as 1:DECEASED, or of a labelled one. A plain value is both."""
    key = value_key(text)
    if text in codes:
        return _Parts(value_key(codes[text]), key)
    coded = _CODED.fullmatch(key)
    return _Parts(value_key(coded[1]), coded[2].strip("() ")) if coded else _Parts(key, key)


def _named(
    name: str, spellings: dict[str, str], parts: dict[str, _Parts], values: Sequence[str]
) -> set[str]:
    keys = {own: key for key, both in parts.items() for own in both} | {key: key for key in parts}
    values = rejoined(values, spellings.values())
    if absent := [value for value in values if value_key(value) not in keys]:
        raise InputError(
            f"'{name}' has no value {quoted(absent)}. Its values are {quoted(spellings.values())}."
        )
    return {keys[value_key(value)] for value in values}


def _described_events(parts: dict[str, _Parts]) -> set[str] | None:
    """None unless every value says what it is, and only one kind of event is among them."""
    rest = {key: own.label for key, own in parts.items() if not _DID_NOT.match(own.label)}
    if not all(_DIED.match(label) or _HAPPENED.match(label) for label in rest.values()):
        return None
    kinds = {"death" if _DIED.fullmatch(label) else label for label in rest.values()}
    return set(rest) if len(kinds) <= 1 else None


def _coded_events(name: str, spellings: dict[str, str], parts: dict[str, _Parts]) -> set[str]:
    codes = {own.label if own.label in YES | NO else own.code: key for key, own in parts.items()}
    if name.lower() == "cnsr" and all(code.isdecimal() for code in codes) and "0" in codes:
        return {codes["0"]}  # CDISC's standard, in which any other value is a reason for censoring
    is_usual = codes.keys() <= YES | NO | {"0", "1"} or codes.keys() == {"1", "2"}
    # 2 is the event in R's survival package.
    usual = {key for code, key in codes.items() if code in ({"2"} if "2" in codes else YES | {"1"})}
    is_contradicted = any(
        (_DID_NOT if key in usual else _DIED).match(own.label) for key, own in parts.items()
    )
    if is_usual and not is_contradicted and not _REVERSED_NAME.search(name.lower()):
        return usual
    values = [spellings[key] for key in parts]
    choices = [
        Remedy.setting(f"Take {quoted([own])} as the event", event_value=(own,)) for own in values
    ]
    if is_usual and not is_contradicted:
        raise InputError(
            f"In a column called '{name}', {quoted(values[-1:])} may mean censored rather than the"
            f" event. {_ASK}: its values are {quoted(spellings.values())}.",
            *choices,
        )
    raise InputError(
        f"'{name}' holds {quoted(spellings.values())}, which is no usual coding. {_ASK}, and which,"
        " if any, are competing events. Other values count as censored.",
        *(choices if len(choices) == 2 else ()),
        Remedy.see("event_value", "competing"),
    )
