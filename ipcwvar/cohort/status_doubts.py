"""A status that may be read the wrong way round, and what the data say about that."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.errors import quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.vocabulary import DEATH, HAPPENED, name_words, names_no_event
from ipcwvar.survival.censoring_pattern import log_rank_trend
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome
from ipcwvar.survival.weights import survival_curve
from ipcwvar.tables.cells import value_key

# In a column that has one of these for its whole name, 1 is the event by custom.
_CUSTOMARY_WORDS = frozenset(
    ["status", "stat", "fustat", "fstat", "outcome", "delta", "d", "e", "observed"]
)
# With these, both codings are in use.
_TWO_FACED_WORDS = frozenset(["vital", "life", "leben", "survival", "surv", "cens"])
_CAUSE_WORDS = frozenset(["cause", "causes", "ursache", "type", "etype", "reason"])
# A year of entry foretells censoring, and so is no evidence.
_FIRST_CALENDAR_YEAR, _LAST_CALENDAR_YEAR = 1900, 2100

# Rules of thumb for what counts as evidence.
_FEWEST_PATIENTS = 10
_LEAST_SHARE_ON_THE_LAST_DAY = 0.05
_NEARLY_ALL = 0.9
_NEGLIGIBLE_Z = 2.0
_TELLING_Z = 3.0
_OVERWHELMING_Z = 5.0
_LEAST_RATIO_OF_Z = 1.5


class _Reading(NamedTuple):
    """One way to read a status with two values, and the outcome that it gives."""

    event_value: tuple[str, ...]
    censored_value: tuple[str, ...]
    outcome: Outcome


class _Evidence(NamedTuple):
    supports_present: bool  # rather than the reversed reading
    reason: str
    is_overwhelming: bool


def status_doubts(cohort: Cohort, tau: float) -> Iterator[Finding]:
    """Yield a finding if the status was guessed from its codes, and may be the other way round."""
    status = cohort.follow_up.status
    event_value = status.spellings(EVENT)
    censored_value = status.spellings(CENSORED)
    if not status.guessed_from_codes or len(event_value) != 1 or len(censored_value) != 1:
        return
    outcome = cohort.outcome
    swapped_status = np.where(outcome.status == COMPETING, COMPETING, 1 - outcome.status)
    present = _Reading(event_value, censored_value, outcome)
    swapped = _Reading(censored_value, event_value, replace(outcome, status=swapped_status))

    name = str(cohort.columns.event)
    evidence = _evidence(cohort, swapped.outcome)
    is_one_and_two = {value_key(text) for text in (*event_value, *censored_value)} == {"1", "2"}
    is_refuted = evidence and not evidence.supports_present and evidence.is_overwhelming
    is_evident = _is_evidently_an_event(name)
    if is_evident and not (is_one_and_two or is_refuted):
        return
    may_be_causes = is_one_and_two and not outcome.has_competing
    is_named_as_causes = may_be_causes and bool(name_words(name) & _CAUSE_WORDS)
    # The data may choose between two customs, but never stand in for a name that does not tell.
    is_usual_name = is_evident or (name_words(name) & _TWO_FACED_WORDS and not names_no_event(name))
    is_settled = is_usual_name and evidence and evidence.supports_present and not is_named_as_causes
    if is_settled and not is_one_and_two:
        return

    sentence = (
        f"The status may be reversed. In '{name}', {quoted(event_value)} is read as the event and"
        f" {quoted(censored_value)} as censored, which leaves {_event_free(outcome, tau)}"
        f" event-free at {outcome.horizon_phrase(tau)}. If {quoted(censored_value)} is the"
        f" event, it is {_event_free(swapped.outcome, tau)}."
    )
    remedies = [
        Remedy.setting(f"Take {quoted(value)} as the event", event_value=value)
        for value in (censored_value, event_value)
    ]
    if is_named_as_causes:
        for reading in (swapped, present):
            addition, remedy = _as_competing_causes(reading, tau)
            sentence += addition
            remedies.append(remedy)
    elif may_be_causes:
        sentence += " If both are causes of an event, name one as a competing event."
    if evidence and is_usual_name:
        side = "for" if evidence.supports_present else "against"
        sentence += f" The data speak {side} the present reading: {evidence.reason}."
    severity = Severity.NOTE if is_settled else Severity.QUESTION
    yield Finding("reversed status", sentence, tuple(remedies), severity, columns=(name,))


def _is_evidently_an_event(name: str) -> bool:
    """Return whether a column's name settles which of its codes is the event."""
    if name.lower() == "cnsr":  # which CDISC's standard defines
        return True
    words = {word for word in name_words(name) if not word.isdecimal()}
    if names_no_event(name) or words & _TWO_FACED_WORDS:
        return False
    return bool(words & HAPPENED) or words <= _CUSTOMARY_WORDS


def _event_free(outcome: Outcome, tau: float) -> str:
    return f"{survival_curve(outcome, np.array([tau]))[0]:.1%}"


def _as_competing_causes(reading: _Reading, tau: float) -> tuple[str, Remedy]:
    """Return a sentence and a remedy for the reading, with its censored value as a second cause."""
    status = np.where(reading.outcome.status == EVENT, EVENT, COMPETING)
    event_free = _event_free(replace(reading.outcome, status=status), tau)
    cause = quoted(reading.event_value)
    competing_cause = quoted(reading.censored_value)
    sentence = (
        f" If both are causes and nobody was censored, {event_free} are free of cause {cause},"
        f" with {competing_cause} as a competing event."
    )
    remedy = Remedy.setting(
        f"Take {cause} as the event, and {competing_cause} as competing",
        event_value=reading.event_value,
        competing=reading.censored_value,
    )
    return sentence, remedy


def _evidence(cohort: Cohort, swapped: Outcome) -> _Evidence | None:
    """Return the strongest kind of evidence that there is on which reading is right."""
    return (
        _evidence_from_death_columns(cohort)
        or _evidence_from_the_last_day(cohort.outcome)
        or _evidence_from_covariates(cohort, swapped)
    )


def _evidence_from_death_columns(cohort: Cohort) -> _Evidence | None:
    """Only the dead have a date or a cause of death."""
    for name in cohort.table.names:
        if name == cohort.columns.event or not name_words(name) & DEATH:
            continue
        status = cohort.outcome.status[cohort.table.is_filled(name)[cohort.fitted_rows]]
        if len(status) < _FEWEST_PATIENTS:
            continue
        if (status != CENSORED).all():
            return _Evidence(True, f"only the events have a value in '{name}'", True)
        if (status != EVENT).all():
            return _Evidence(False, f"only the censored have a value in '{name}'", True)
    return None


def _evidence_from_the_last_day(outcome: Outcome) -> _Evidence | None:
    """Many patients who leave together on the last day were censored by the study's end."""
    status = outcome.status[outcome.time == outcome.time.max()]
    are_many = len(status) >= max(_LEAST_SHARE_ON_THE_LAST_DAY * len(outcome), _FEWEST_PATIENTS)
    if not (are_many and np.mean(status == status[0]) > _NEARLY_ALL):
        return None
    are_censored = bool(status[0] == CENSORED)
    kind = "censored" if are_censored else "events"
    reason = f"the {len(status):,} patients who end on the very last day count as {kind}"
    return _Evidence(are_censored, reason, is_overwhelming=True)


def _evidence_from_covariates(cohort: Cohort, swapped: Outcome) -> _Evidence | None:
    """Covariates usually foretell the event better than they foretell censoring."""
    features = cohort.patients.features[cohort.fitted_rows]
    is_before_years = features.min(axis=0) < _FIRST_CALENDAR_YEAR
    is_after_years = features.max(axis=0) > _LAST_CALENDAR_YEAR
    usable = np.flatnonzero(is_before_years | is_after_years)
    if not len(usable):
        return None
    event_z = _log_rank_z(features[:, usable], cohort.outcome)
    censoring_z = _log_rank_z(features[:, usable], swapped)

    supports_present = bool(event_z.max() > censoring_z.max())
    if supports_present:
        strong_z, weak_z = event_z, censoring_z
        comparison = "the event far better than anything foretells censoring"
    else:
        strong_z, weak_z = censoring_z, event_z
        comparison = "censoring far better than anything foretells the event"
    if not (strong_z.max() > _TELLING_Z and strong_z.max() > _LEAST_RATIO_OF_Z * weak_z.max()):
        return None
    name = cohort.encoder.features[usable[strong_z.argmax()]].covariate
    is_overwhelming = strong_z.max() > _OVERWHELMING_Z and weak_z.max() < _NEGLIGIBLE_Z
    return _Evidence(supports_present, f"'{name}' foretells {comparison}", is_overwhelming)


def _log_rank_z(features: FloatArray, outcome: Outcome) -> FloatArray:
    """Return the statistic of a log-rank test for trend in each feature, shape (features,)."""
    has_event = outcome.status == EVENT
    return log_rank_trend(features.T, has_event, outcome.expected_events(), outcome)[0]
