"""A status that may be read the wrong way round, and what the data say about that."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.cohort import vocabulary
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.errors import quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.censoring_pattern import trend_statistics
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome
from ipcwvar.survival.units import time_phrase
from ipcwvar.survival.weights import survival_curve
from ipcwvar.tables.cells import value_key

_CALENDAR_YEARS = (1900, 2100)  # a year of entry foretells censoring, and so is no evidence
_TELLING, _OVERWHELMING, _NOTHING = 3.0, 5.0, 2.0  # z statistics
_UNCLEAR_NAMES = frozenset(["vital", "life", "leben", "survival", "surv", "cens"])
_CAUSE_NAMES = frozenset(["cause", "causes", "ursache", "type", "etype", "reason"])


class _Evidence(NamedTuple):
    is_for: bool  # the present reading
    reason: str
    is_overwhelming: bool = False


def status_doubts(cohort: Cohort, tau: float) -> Iterator[Finding]:
    status, name, outcome = cohort.follow_up.status, str(cohort.columns.event), cohort.outcome
    events, censored = status.spellings(EVENT), status.spellings(CENSORED)
    if not status.guessed_from_codes or len(events) != 1 or len(censored) != 1:
        return
    swapped = replace(
        outcome, status=np.where(outcome.status == COMPETING, COMPETING, 1 - outcome.status)
    )
    words, evidence = vocabulary.name_words(name), _evidence(cohort, swapped)
    is_one_and_two = {value_key(own) for own in (*events, *censored)} == {"1", "2"}
    is_refuted = evidence and not evidence.is_for and evidence.is_overwhelming
    if not (is_one_and_two or words & _UNCLEAR_NAMES or is_refuted):
        return

    def event_free(own: Outcome) -> str:
        return f"{survival_curve(own, np.array([tau]))[0]:.1%}"

    sentence = (
        f"The status may be reversed. In '{name}', {quoted(events)} is read as the event and"
        f" {quoted(censored)} as censored, which leaves {event_free(outcome)} event-free at"
        f" {time_phrase(tau, outcome.unit)}. If {quoted(censored)} is the event, it is"
        f" {event_free(swapped)}."
    )
    remedies = [
        Remedy.setting(f"Take {quoted(own)} as the event", event_value=own)
        for own in (censored, events)
    ]
    may_be_causes = is_one_and_two and not outcome.has_competing
    if may_be_causes:
        for own, other, reading in ((censored, events, swapped), (events, censored, outcome)):
            causes = replace(reading, status=np.where(reading.status == EVENT, EVENT, COMPETING))
            if words & _CAUSE_NAMES:
                sentence += (
                    f" If both are causes and nobody was censored, {event_free(causes)} are free of"
                    f" cause {quoted(own)}, with {quoted(other)} as a competing event."
                )
                remedies.append(
                    Remedy.setting(
                        f"Take {quoted(own)} as the event, and {quoted(other)} as competing",
                        event_value=own,
                        competing=other,
                    )
                )
        if not words & _CAUSE_NAMES:
            sentence += " If both are causes of an event, name one as a competing event."
    if evidence:
        side = "for" if evidence.is_for else "against"
        sentence += f" The data speak {side} the present reading: {evidence.reason}."
    is_settled = evidence and evidence.is_for and not (may_be_causes and words & _CAUSE_NAMES)
    if is_settled and not is_one_and_two:
        return
    yield Finding(
        "reversed status",
        sentence,
        tuple(remedies),
        Severity.NOTE if is_settled else Severity.QUESTION,
        columns=(name,),
    )


def _evidence(cohort: Cohort, swapped: Outcome) -> _Evidence | None:
    outcome, table = cohort.outcome, cohort.table
    for name in table.names:
        if vocabulary.name_words(name) & vocabulary.DEATH and name != cohort.columns.event:
            statuses = outcome.status[table.is_filled(name)[cohort.fitted_rows]]
            for is_for, dead in ((True, statuses != CENSORED), (False, statuses != EVENT)):
                if len(dead) >= 10 and dead.all():
                    return _Evidence(
                        is_for,
                        f"only the {'events' if is_for else 'censored'} have a value in '{name}'",
                        True,
                    )
    last = outcome.status[outcome.time == outcome.time.max()]
    if len(last) >= max(0.05 * len(outcome), 10) and np.mean(last == last[0]) > 0.9:
        kind = "censored" if last[0] == CENSORED else "events"
        return _Evidence(
            last[0] == CENSORED,
            f"the {len(last):,} patients who end on the very last day count as {kind}",
            True,
        )
    features = cohort.patients.features[cohort.fitted_rows]
    usable = np.flatnonzero(
        (features.min(axis=0) < _CALENDAR_YEARS[0]) | (features.max(axis=0) > _CALENDAR_YEARS[1])
    )
    if not len(usable):
        return None
    ours, theirs = (_statistics(features[:, usable], own) for own in (outcome, swapped))
    for is_for, strong, weak in ((True, ours, theirs), (False, theirs, ours)):
        if strong.max() > _TELLING and strong.max() > 1.5 * weak.max():
            name = cohort.encoder.features[usable[strong.argmax()]].covariate
            what = ("the event", "censoring") if is_for else ("censoring", "the event")
            reason = f"'{name}' foretells {what[0]} far better than anything foretells {what[1]}"
            return _Evidence(is_for, reason, strong.max() > _OVERWHELMING and weak.max() < _NOTHING)
    return None


def _statistics(features: FloatArray, outcome: Outcome) -> FloatArray:
    """Of a log-rank test for trend in each feature."""
    happened = outcome.status == EVENT
    steps, counts = np.unique(outcome.time[happened], return_counts=True)
    cumulative = np.append(0, np.cumsum(counts / outcome.at_risk(steps)))
    first, stop = outcome.steps_at_risk(steps)
    return trend_statistics(features.T, happened, cumulative[stop] - cumulative[first])[0]
