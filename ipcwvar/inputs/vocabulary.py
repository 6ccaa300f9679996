"""What the words in a column's name say about it. Only whole words count: a stage is no "Tage"."""

import re


def word_set(text: str) -> frozenset[str]:
    """Return the words of a list that is written as text."""
    return frozenset(text.split())


_UNITS = {
    "seconds": word_set("seconds secs sekunden"),
    "minutes": word_set("minute minutes mins minuten"),
    "hours": word_set("hour hours hrs stunden"),
    "days": word_set("day days dys tag tage tagen jours dias días"),
    "weeks": word_set("week weeks wks wochen"),
    "months": word_set("month months mos mths monat monate monaten mois meses"),
    "years": word_set("year years yrs jahre jahren ans años"),
}
# These name a unit after a number, or alone in a cell, but not within a column's name.
_SHORT_UNITS = {
    "seconds": word_set("s sec second"),
    "minutes": word_set("min"),
    "hours": word_set("h hr std stunde heure heures hora horas"),
    "days": word_set("d jour dia día"),
    "weeks": word_set("w wk woche semaine semaines semana semanas"),
    "months": word_set("m mo mon mth mes"),
    "years": word_set("y yr j a jahr an année années año"),
}
_TIME = word_set("time times t zeit dauer duration aval tte temps tiempo").union(*_UNITS.values())
FOLLOW_UP = word_set(
    "follow followup fu fup survival surv lenfol futime exit stop contact überleben"
)
DEATH = word_set(
    "death deaths dead died deceased dod mortality vital os tod todes tot verstorben gestorben"
    " sterbe décès deces décédé decede muerte muerto fallecido morte óbito obito overleden"
)
OTHER_ENDPOINTS = word_set(
    "recur recurrence recurred relapse relapsed progression progressed rezidiv"
    " pfs dfs dss css rfs efs pfi dfi ttp dmfs"
)
STATUS = word_set(
    "event status ereignis cens censor censored cnsr fustat fstat outcome e"
    " failure fail arrest delta observed"
)
# With these, 1 or "yes" says that something happened.
HAPPENED = (
    (DEATH - {"vital"})
    | OTHER_ENDPOINTS
    | word_set(
        "event events ereignis événement evenement evento failure fail failed arrest churn churned"
    )
)
# And with these, that it did not.
_NO_EVENT_WORDS = word_set(
    "no not non without kein keine ohne nicht sans sin free frei living survivor functioning"
    " vivant vivo censure censuré censurado"
)
_NO_EVENT_PARTS = re.compile("censor|cnsr|zensi|zensur|alive|survived|lebt|lebend|event.?free")
BIRTH = word_set("birth born dob birthday geburt geburts geb naissance nacimiento")
BASELINE = word_set(
    "prior previous prev pre past history hx baseline family since before parent mother father"
)
ENTRY = word_set("entry enter entered entrytime start tstart left truncation trunc delay eintritt")
START = word_set(
    "start begin entry diagnosis diagnose dx transplant surgery einschluss aufnahme op"
    " randomization randomisation index diagnosed randomized randomised rand enrolled enrolment"
    " enrollment enrol inclusion included admission admitted baseline beginn début debut inicio"
    " registration registered recruited onset startdt"
)
END = word_set(
    "end ende last stop exit letzter letzte follow followup fu contact kontakt fin adt lastcontact"
)
AGE = word_set("age alter edad âge")
VISIT = word_set("visit avisit visitnum redcap instance wave timepoint")

# Compounds, such as survtime, Überlebenszeit or Vitalstatus.
_COMPOUND = re.compile(
    r"(o?s|.+?)s?(time|zeit|dauer|status|datum|date|ursache)"
    r"|(überleben|ueberleben|nachbeobachtung|beobachtung|fu|os|surv)s?"
    r"(tage|monate|jahre|days|months|years)"
)
_BREAK_INSIDE_A_WORD = re.compile(
    r"(?<=[a-zß-ÿ])(?=[A-Z])"  # deathDate
    r"|(?<=[A-Z])(?=[A-Z][a-z]{2})"  # OSTime
    r"|(?<=[^\W\d])(?=\d)"  # visit2
)
_STOP_WORDS = word_set("to of in the at from is date datum recode flag code ind indicator")
_LONGEST_ABBREVIATION = 4  # letters

# Among the names of identifiers, those of a patient's.
PATIENT_ID_NAME = re.compile(
    r"^(id|mrn|p_?id)$|pat|subj|case|record|person|participant", re.IGNORECASE
)


def name_words(name: str) -> frozenset[str]:
    """Return the words of a column's name in lower case, with compounds taken apart.

    A word ends at anything but a letter or digit, at a capital inside it, and before a number.
    """
    words = set(re.findall(r"[^\W_]+", _BREAK_INSIDE_A_WORD.sub(" ", name).lower()))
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
    return unit_spelled(text) if text.strip().lower() in ("d", "m", "mo", "y", "yr") else ""


def unit_spelled(text: str) -> str:
    """Return the unit of time for which all of ``text`` stands, such as "secs" or "y"; or ""."""
    word = text.strip(" .()[]").lower().removesuffix("(s")
    return next((unit for unit in _UNITS if word in _UNITS[unit] | _SHORT_UNITS[unit]), "")


def names_censoring(name: str) -> bool:
    """Return whether a name such as "censored" or "alive" says outright that 1 is no event."""
    return bool(_NO_EVENT_PARTS.search(name.lower()))


def names_no_event(name: str) -> bool:
    """Return whether a name has any word by which 1 may well be no event, as "relapse_free" has."""
    return names_censoring(name) or bool(name_words(name) & _NO_EVENT_WORDS)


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
