"""What the words in a column's name say about it. Only whole words count: a stage is no "Tage"."""

import re

from ipcwvar.tables.cells import words_of


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


_UNITS = {
    "hours": _words("hour hours hrs stunden"),
    "days": _words("day days dys tag tage tagen jours dias días"),
    "weeks": _words("week weeks wks wochen"),
    "months": _words("month months mos mths monat monate monaten mois meses"),
    "years": _words("year years yrs jahre jahren ans años"),
}
_TIME = _words("time times t zeit dauer duration aval tte temps tiempo").union(*_UNITS.values())
FOLLOW_UP = _words("follow followup fu fup survival surv lenfol futime exit stop contact überleben")
DEATH = _words("death dead died deceased dod mortality vital os tod todes verstorben sterbe décès")
OTHER_ENDPOINTS = _words(
    "recur recurrence recurred relapse relapsed progression progressed rezidiv"
    " pfs dfs dss css rfs efs pfi dfi ttp dmfs"
)
STATUS = _words(
    "event status ereignis cens censor censored cnsr fustat fstat outcome e"
    " failure fail arrest delta observed"
)
BASELINE = _words(
    "prior previous prev pre past history hx baseline family since before parent mother father"
)
ENTRY = _words("entry enter entered entrytime start tstart left truncation trunc delay eintritt")
START = _words(
    "start begin entry diagnosis diagnose dx transplant surgery einschluss aufnahme op"
    " randomization randomisation index"
)
END = _words("end ende last stop exit letzter letzte follow followup contact kontakt")
AGE = _words("age alter edad âge")
# Compounds, such as survtime, Überlebenszeit or Vitalstatus.
_COMPOUND = re.compile(
    r"(o?s|.+?)s?(time|zeit|dauer|status|datum|date|ursache)"
    r"|(überleben|ueberleben|nachbeobachtung|beobachtung|fu|os|surv)s?"
    r"(tage|monate|jahre|days|months|years)"
)
_FILLERS = _words("to of in the at from is date datum recode flag code ind indicator")
ID_NAME = re.compile(
    r"(^|[\W_])(id|ids|uid|uuid|mrn|nr|identifier)$|^id[\W_]|[a-z](?-i:ID|Id)$|nummer$|barcode$"
    r"|^(pat|patient|subject|subj|usubj|case|fall|record|study|person|p)[\W_]?"
    r"(id|nr|no|num|number|code)?$",
    re.IGNORECASE,
)
PATIENT_ID_NAME = re.compile(
    r"^(id|mrn|p_?id)$|pat|subj|case|record|person|participant", re.IGNORECASE
)


def name_words(name: str) -> frozenset[str]:
    words = set(words_of(name))
    for word in list(words):
        if parts := _COMPOUND.fullmatch(word):
            words = words - {word} | {word if word in FOLLOW_UP else "", *parts.groups("")}
    return frozenset(words - {""})


def unit_named(text: str) -> str:
    """The one unit of time that ``text`` names, if it does."""
    words = name_words(text)
    letters = {"d": "days", "m": "months", "mo": "months", "y": "years", "yr": "years"}
    units = [unit for unit, spellings in _UNITS.items() if spellings & words]
    return units[0] if len(units) == 1 else letters.get(text.strip().lower(), "")


def names_a_time(name: str) -> bool:
    return bool(name_words(name) & (_TIME | FOLLOW_UP))


def subject_of(name: str) -> frozenset[str]:
    """What a time or a status is of, such as os in OS_MONTHS, or d in dtime."""
    return name_words(name) - _TIME - STATUS - _FILLERS


def belong_together(time: str, status: str) -> bool:
    """OS_MONTHS goes with OS_STATUS, dtime with death, and days_to_death with vital_status."""
    first, second = subject_of(time), subject_of(status)
    if first & second or (first & DEATH and second & DEATH):
        return True
    return any(other.startswith(own) for own in first for other in second if len(own) <= 4)
