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
_UNIT_LETTERS = {"d": "days", "m": "months", "mo": "months", "y": "years", "yr": "years"}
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
VISIT = _words("visit avisit visitnum redcap instance wave timepoint")

# Compounds, such as survtime, Überlebenszeit or Vitalstatus.
_COMPOUND = re.compile(
    r"(o?s|.+?)s?(time|zeit|dauer|status|datum|date|ursache)"
    r"|(überleben|ueberleben|nachbeobachtung|beobachtung|fu|os|surv)s?"
    r"(tage|monate|jahre|days|months|years)"
)
_STOP_WORDS = _words("to of in the at from is date datum recode flag code ind indicator")
_LONGEST_ABBREVIATION = 4  # letters

# Among the names of identifiers, those of a patient's.
PATIENT_ID_NAME = re.compile(
    r"^(id|mrn|p_?id)$|pat|subj|case|record|person|participant", re.IGNORECASE
)


def name_words(name: str) -> frozenset[str]:
    """Return the words of a column's name in lower case, with compounds taken apart."""
    words = set(words_of(name))
    for word in list(words):
        if compound := _COMPOUND.fullmatch(word):
            if word not in FOLLOW_UP:
                words.discard(word)
            words.update(compound.groups(""))
    return frozenset(words - {""})


def unit_named(text: str) -> str:
    """Return the one unit of time that ``text`` names, or "" if it names none or several."""
    words = name_words(text)
    units = [unit for unit, spellings in _UNITS.items() if spellings & words]
    if len(units) == 1:
        return units[0]
    return _UNIT_LETTERS.get(text.strip().lower(), "")


def names_a_time(name: str) -> bool:
    """Return whether a column's name has a word for a time, a unit of time or follow-up."""
    return bool(name_words(name) & (_TIME | FOLLOW_UP))


def subject_of(name: str) -> frozenset[str]:
    """Return the words that say what a time or a status is of: os in OS_MONTHS, d in dtime."""
    return name_words(name) - _TIME - STATUS - _STOP_WORDS


def belong_together(time: str, status: str) -> bool:
    """Return whether the names of a time and of a status speak of the same endpoint.

    OS_MONTHS goes with OS_STATUS, dtime with death, and days_to_death with vital_status.
    """
    time_words = subject_of(time)
    status_words = subject_of(status)
    if time_words & status_words or (time_words & DEATH and status_words & DEATH):
        return True
    abbreviations = tuple(word for word in time_words if len(word) <= _LONGEST_ABBREVIATION)
    return any(word.startswith(abbreviations) for word in status_words)
