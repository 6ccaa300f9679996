"""Which status values are events, which are censored and which compete."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, IntArray
from ipcwvar.errors import InputError, quoted, subject
from ipcwvar.findings import Remedy
from ipcwvar.inputs.sample import MISSING_STATUS
from ipcwvar.inputs.vocabulary import names_censoring
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT
from ipcwvar.tables.cells import rejoin_known_names, value_key
from ipcwvar.tables.table import Table

MOST_STATUS_VALUES = 30
_MOST_SPELLINGS = 10 * MOST_STATUS_VALUES  # such as 1 and 1.0, or dead and Dead
_LONGEST_LABEL = 60  # characters
STATUS_LABELS = {EVENT: "event", COMPETING: "competing event", CENSORED: "censored"}

YES = frozenset(["true", "t", "yes", "y", "ja", "j", "wahr"])
NO = frozenset(["false", "f", "no", "n", "nein", "falsch"])

# How a value that describes itself begins.
_DIED = re.compile(
    r"(dead|died|death|deceased|expired|tot|tod|verstorben|gestorben|décédé|fallecido)\b"
)
_OTHER_EVENT = re.compile(
    r"(event|fail(ed|ure)|relapsed?|recurre(d|nce)|progress(ed|ion)|rezidiv)\b(?!.?free)"
)
_ALIVE = r"alive|living|survived|surviving|lebt|lebend(ig)?|am leben|überlebt|vivante?|viv[oa]"
_NOT = r"(no|not|non|without|kein|keine|ohne|nicht|sans|pas de|sin)[ -]"
_NOT_ALIVE = re.compile(rf"({_NOT}|did not )({_ALIVE}|survive)")
_STILL_ALIVE = re.compile(rf"({_ALIVE})\b")  # whatever follows, the patient has not died
# A label means censored only if all of its words say so.
_WHAT_HAPPENS = (
    r"(\w+ )?(event|ereignis|événement|death|dead|died|deceased|tod|verstorben|décès|décédé|fail\w*"
    r"|relapsed?|recurre\w+|progress\w*|rezidiv|récidive|(evidence of )?disease|tumou?r)s?"
)
_NO_EVENT_PHRASE = (
    rf"{_ALIVE}|(administratively |right.)?censored|zensiert|censuré|censurado|ned"
    r"|lost( to follow.?up| to fu)?"
    r"|(at )?(the )?(last (contact|follow.?up)|end of (study|follow.?up))"
    rf"|{_NOT}{_WHAT_HAPPENS}|{_WHAT_HAPPENS}.?free"
)
_NO_EVENT = re.compile(rf"(?:(?:{_NO_EVENT_PHRASE})(?:[\s,;/()-]|\b(?:or|and|with)\b)*)+")
_CODE_AND_LABEL = re.compile(r"([0-9]+)\s*[:=.)-]?\s*(\D.*)")  # such as 1:DECEASED

_ASK = "Say which values mean that the event happened"


class StatusValue(NamedTuple):
    """One distinct value of a status column."""

    spelling: str
    status: int  # CENSORED, EVENT or COMPETING
    n_rows: int


@dataclass(frozen=True)
class StatusReading:
    """Each row's status, and what each value of the status column was taken to mean."""

    status: IntArray  # MISSING_STATUS where there is none
    values: tuple[StatusValue, ...]
    guessed_from_codes: bool = False  # so that the reading may be the wrong way round

    def __str__(self) -> str:
        return ", ".join(
            f"'{value.spelling}' = {STATUS_LABELS[value.status]} ({value.n_rows:,})"
            for value in self.values
        )

    def spellings(self, status: int) -> tuple[str, ...]:
        """Return the values that were read as CENSORED, as EVENT or as COMPETING."""
        return tuple(value.spelling for value in self.values if value.status == status)


class _CodedValue(NamedTuple):
    """The two halves of a value such as 1:DECEASED. A plain value is both."""

    code: str
    label: str


def status_values(table: Table, name: str) -> dict[str, str]:
    """Return the first spelling of each value of a status column, by its `value_key`, sorted.

    Raises if the column has too many values to be a status, or none.
    """
    distinct = table.values(name).dropna().unique()
    spellings: dict[str, str] = {}
    for text in distinct[:_MOST_SPELLINGS]:
        spellings.setdefault(value_key(text), text)
    if 0 < len(spellings) <= MOST_STATUS_VALUES and len(distinct) <= _MOST_SPELLINGS:
        return dict(sorted(spellings.items()))

    if not len(distinct):
        raise InputError(
            f"'{name}' is empty, so nothing says whether the event happened. Fill it in, or choose"
            " another column as the status."
        )
    remedies = []
    if not table.is_filled(name).all():
        label = f"Take '{name}' as the time of the event"
        remedies.append(Remedy.setting(label, event=None, event_time=name))
    raise InputError(
        f"'{name}' has {len(distinct):,} different values, so it cannot be the status. "
        "Choose the column that says whether the event happened.",
        *remedies,
    )


def read_status(
    table: Table, name: str, event_values: Sequence[str] = (), competing: Sequence[str] = ()
) -> StatusReading:
    """Return the status of each row, from the column ``name``.

    Without ``event_values``, the values' words decide, or else a usual coding. Raises if neither
    does.
    """
    spellings = status_values(table, name)
    codes_by_label = table.codes.get(name, {})
    coded = {key: _code_and_label(text, codes_by_label) for key, text in spellings.items()}
    event_keys = _keys_of(event_values, name, spellings, coded)
    competing_keys = _keys_of(competing, name, spellings, coded)
    if both := event_keys & competing_keys:
        raise InputError(f"{quoted(both)} cannot be both the event and a competing one. Choose.")

    guessed_from_codes = False
    if not event_values:
        undecided = {key: value for key, value in coded.items() if key not in competing_keys}
        described_keys = _events_by_label(undecided)
        if described_keys is None:
            event_keys = _events_by_code(name, spellings, undecided)
            guessed_from_codes = True
        else:
            event_keys = described_keys

    status_by_key = dict.fromkeys(spellings, CENSORED)
    status_by_key |= dict.fromkeys(competing_keys, COMPETING)
    status_by_key |= dict.fromkeys(event_keys, EVENT)

    # A missing value has the position −1, and so takes the last entry of each array.
    positions, distinct = pd.factorize(table.values(name))
    keys = [value_key(text) for text in distinct]
    row_keys = np.array([*keys, ""])[positions]
    statuses = [status_by_key[key] for key in keys]
    row_status = np.array([*statuses, MISSING_STATUS], np.int8)[positions]
    values = tuple(
        StatusValue(spellings[key], status, int(np.sum(row_keys == key)))
        for key, status in status_by_key.items()
    )
    return StatusReading(row_status, values, guessed_from_codes)


def status_from_times(has_event_time: BoolArray) -> StatusReading:
    """Return the status of each row, taking whoever has a time of the event to have had it."""
    values = (
        StatusValue("filled", EVENT, int(has_event_time.sum())),
        StatusValue("empty", CENSORED, int((~has_event_time).sum())),
    )
    return StatusReading(np.where(has_event_time, EVENT, CENSORED).astype(np.int8), values)


def _code_and_label(text: str, codes_by_label: Mapping[str, str]) -> _CodedValue:
    key = value_key(text)
    if text in codes_by_label:  # as in an SPSS or a Stata file
        return _CodedValue(value_key(codes_by_label[text]), key)
    if match := _CODE_AND_LABEL.fullmatch(key):
        return _CodedValue(value_key(match[1]), match[2].strip("() "))
    return _CodedValue(key, key)


def _keys_of(
    chosen: Sequence[str], name: str, spellings: dict[str, str], coded: dict[str, _CodedValue]
) -> set[str]:
    """Return the keys of the values that the user chose, in full or by their code or label."""
    key_by_alias = {}
    for key, value in coded.items():
        key_by_alias[value.code] = key
        key_by_alias[value.label] = key
    key_by_alias |= {key: key for key in coded}
    chosen = rejoin_known_names(chosen, spellings.values())
    absent = [text for text in chosen if value_key(text) not in key_by_alias]
    if absent:
        raise InputError(
            f"'{name}' has no value {quoted(absent)}. Its values are {quoted(spellings.values())}."
        )
    return {key_by_alias[value_key(text)] for text in chosen}


def _events_by_label(coded: dict[str, _CodedValue]) -> set[str] | None:
    """Return the events' keys, if every value says what it is and they name one kind of event."""
    labels = {key: value.label for key, value in coded.items() if not _says_censored(value.label)}
    others = {key: label for key, label in labels.items() if not _STILL_ALIVE.match(label)}
    if others and all(map(_says_dead, others.values())):
        labels = others
    if not all(_says_dead(label) or _OTHER_EVENT.match(label) for label in labels.values()):
        return None
    kinds = {"death" if _DIED.fullmatch(label) else label for label in labels.values()}
    return set(labels) if len(kinds) <= 1 else None


def _tells_its_meaning(label: str) -> bool:
    return _says_censored(label) or _says_dead(label) or bool(_OTHER_EVENT.match(label))


def _says_censored(label: str) -> bool:
    return len(label) <= _LONGEST_LABEL and bool(_NO_EVENT.fullmatch(label))


def _says_dead(label: str) -> bool:
    return bool(_DIED.match(label) or _NOT_ALIVE.fullmatch(label))


def _events_by_code(
    name: str, spellings: dict[str, str], coded: dict[str, _CodedValue]
) -> set[str]:
    """Return the events' keys under a usual coding. Raises if there is none, or it is in doubt."""
    key_by_code = {}
    for key, value in coded.items():
        code = value.label if value.label in YES | NO else value.code
        key_by_code[code] = key
    codes = set(key_by_code)
    if name.lower() == "cnsr" and all(code.isdecimal() for code in codes) and "0" in codes:
        # CDISC's standard, in which any other value is a reason for censoring.
        return {key_by_code["0"]}

    event_codes = {"2"} if "2" in codes else YES | {"1"}  # 2 is the event in R's survival package
    event_keys = {key for code, key in key_by_code.items() if code in event_codes}
    is_usual = codes <= YES | NO | {"0", "1"} or codes == {"1", "2"}
    is_plausible = is_usual and not _labels_contradict(coded, event_keys)
    if is_plausible and not names_censoring(name):
        return event_keys

    texts = [spellings[key] for key in coded]
    choices = [
        Remedy.setting(f"Take {quoted([text])} as the event", event_value=(text,)) for text in texts
    ]
    if is_plausible:
        raise InputError(
            f"In a column called '{name}', {quoted(texts[-1:])} may mean censored rather than the"
            f" event. {_ASK}: its values are {quoted(spellings.values())}.",
            *choices,
        )
    unclear = [
        spellings[key] for key, value in coded.items() if not _tells_its_meaning(value.label)
    ]
    cause = "which is no usual coding"
    if 0 < len(unclear) < len(coded):
        cause = f"and {subject(unclear, 'does', 'do')} not say whether the event happened"
    raise InputError(
        f"'{name}' holds {quoted(spellings.values())}, {cause}. {_ASK}, and which,"
        " if any, are competing events. Other values count as censored.",
        *(choices if len(choices) == 2 else ()),
        Remedy.see("event_value", "competing"),
    )


def _labels_contradict(coded: dict[str, _CodedValue], event_keys: set[str]) -> bool:
    """Return whether an event is labelled as none, or a censored value as a death."""
    for key, value in coded.items():
        says_no_event = _says_censored(value.label) or _STILL_ALIVE.match(value.label)
        if says_no_event if key in event_keys else _says_dead(value.label):
            return True
    return False
