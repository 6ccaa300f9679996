"""The checks before fitting, in one summary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.placeholders import declared_codes, placeholder_dates, placeholder_values
from ipcwvar.cohort.status_doubts import status_doubts
from ipcwvar.cohort.vocabulary import DEATH, name_words
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Severity
from ipcwvar.inputs.encoding import (
    FEWEST_MISSING_FOR_AN_INDICATOR,
    MOST_DUMMIES,
    Category,
    category_keys,
)
from ipcwvar.inputs.leaks import leaks
from ipcwvar.inputs.training import CENSORING_MODELS, Training
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT
from ipcwvar.survival.units import rough_phrase, time_phrase, with_unit
from ipcwvar.survival.weights import survival_curve

HEAVY_CENSORING = 0.5
FEW_EVENTS = 30
FEW_AT_RISK = 10
_HEAVY_WEIGHT = 20


@dataclass(frozen=True)
class Summary:
    sentence: str
    reading: dict[str, str]  # how the file was understood, by label
    figures: dict[str, str]  # the cohort at the horizon, by label
    findings: list[Finding]


def summarise(cohort: Cohort, training: Training, horizons: Sequence[float] = ()) -> Summary:
    """At the training set's horizon, which is the last of any ``horizons``."""
    follow_up, unit = cohort.follow_up, cohort.outcome.unit
    reading = {
        "File": f"{counted(follow_up.steps[0][1], 'row')}, {cohort.table.reading}",
        "Follow-up": follow_up.reading
        + (f", in {unit}" if unit and not cohort.columns.start else ""),
        "Status": follow_up.status_reading,
        "Covariates": quoted(cohort.encoder.names, 30),
    }
    findings = [
        *cohort.patients.findings,
        *row_findings(cohort),
        *status_doubts(cohort, training.tau),
    ]
    findings += [*_about_columns(cohort), *_about_the_horizon(training)]
    figures = _figures(training)
    if len(horizons) > 1:
        findings += _about_few_events(training.at(horizons[0]))
        figures.pop("Event-free at the horizon")
        for tau, share in zip(
            horizons, survival_curve(cohort.outcome, np.array(horizons)), strict=True
        ):
            figures[f"Event-free at {time_phrase(tau, unit)}"] = f"{share:.1%}"
    else:
        findings += _about_few_events(training)
    return Summary(cohort_sentence(cohort), reading, figures, findings)


def _figures(training: Training) -> dict[str, str]:
    outcome, tau, weights = training.outcome, training.tau, training.weights

    def share(count: int) -> str:
        return f"{count:,} ({count / len(outcome):.1%})"

    exact, phrase = with_unit(tau, outcome.unit), time_phrase(tau, outcome.unit)
    figures = {
        "Horizon": exact if exact == phrase else f"{exact} ({phrase})",
        "Patients in the fit": f"{len(outcome):,}",
        "Events by the horizon": share(outcome.event_by(tau).sum()),
        "Censored before the horizon": share(outcome.censored_before(tau).sum()),
    }
    if outcome.has_competing:
        figures["Competing events"] = share(
            np.sum((outcome.status == COMPETING) & (outcome.time <= tau))
        )
    raw = weights.raw[weights.known]
    return figures | {
        "Event-free at the horizon": f"{weights.mean_survival:.1%}",
        f"Weights ({CENSORING_MODELS[training.censoring_model]})": (
            f"{raw.min():.2f} to {raw.max():.2f}"
        ),
        "Effective sample size": f"{weights.effective_size:,.0f}",
        "Latest usable horizon": with_unit(outcome.time.max(), outcome.unit),
    }


def row_findings(cohort: Cohort) -> Iterator[Finding]:
    ids, follow_up = cohort.patients.ids, cohort.follow_up
    for reason, rows in follow_up.left_out.items():
        which = f"{'ID' if cohort.columns.id else 'row'} {quoted(ids.iloc[rows], 10)}"
        sentence = f"Left out of the fit for a {reason}: {counted(len(rows), 'row')} ({which})."
        yield Finding("left out", sentence, rows=tuple(rows.tolist()))
    if "missing status" in follow_up.left_out and not (cohort.outcome.status == CENSORED).any():
        sentence = (
            "No censored patient is left in the fit. If the rows without a status are the censored"
            " ones, every estimate is too low: fill in their status."
        )
        yield Finding("no censored left", sentence, severity=Severity.QUESTION)
    yield from declared_codes(cohort.table)
    yield from placeholder_dates(cohort.table, cohort.columns, cohort.fitted_rows, cohort.outcome)


def _about_columns(cohort: Cohort) -> Iterator[Finding]:
    frame = cohort.patients.covariates.iloc[cohort.fitted_rows]
    if missing := {name: count for name, count in frame.isna().sum().items() if count}:
        counts = ", ".join(f"'{name}' ({count:,})" for name, count in list(missing.items())[:20])
        yield Finding(
            "missing values",
            f"Missing values: {counts}. Each is taken as the median or the most common category,"
            f" with an indicator where {FEWEST_MISSING_FOR_AN_INDICATOR} or more are missing. The"
            " intervals do not include the uncertainty of that.",
            severity=Severity.NOTE,
        )
    for covariate in cohort.encoder.covariates:
        if isinstance(covariate, Category):
            yield from _about_categories(covariate, frame[covariate.name])
        else:
            yield from placeholder_values(str(covariate.name), frame[covariate.name].to_numpy())
    yield from leaks(frame, cohort.outcome)


def _about_categories(covariate: Category, column: pd.Series) -> Iterator[Finding]:
    counts = category_keys(column).value_counts()
    if len(counts) > MOST_DUMMIES:
        yield Finding(
            "pooled categories",
            f"'{covariate.name}' has {len(counts):,} categories. All but the {MOST_DUMMIES} most "
            "common are pooled.",
            severity=Severity.NOTE,
        )
    elif once := [covariate.levels[key] for key in counts.index[counts == 1]]:
        yield Finding(
            "rare category",
            f"In '{covariate.name}', only one patient has {quoted(once)}. Check the spelling.",
            severity=Severity.NOTE,
        )


def _about_the_horizon(training: Training) -> Iterator[Finding]:
    outcome, tau = training.outcome, training.tau
    if (censored := outcome.censored_before(tau).mean()) > HEAVY_CENSORING:
        yield Finding(
            "heavy censoring",
            f"Heavy censoring: {censored:.0%} leave before the horizon. Intervals are wide, and"
            " lean on the assumptions about censoring. Consider an earlier horizon.",
        )
    early = np.sort(outcome.time[outcome.event_by(tau)])
    if (
        outcome.entry is not None
        and len(early)
        and (fewest := outcome.at_risk(early)[: len(early) // 2 + 1].min()) < FEW_AT_RISK
    ):
        sentence = (
            f"With delayed entry, only {counted(int(fewest), 'patient')} are under observation at"
            " an early event, so the curve's start rests on very few. Consider a later time zero."
        )
        yield Finding("few at entry", sentence)
    if (followed := int(np.sum(outcome.time >= tau))) < FEW_AT_RISK:
        yield Finding(
            "few followed",
            f"Follow-up reaches the horizon for only {counted(followed, 'patient')}, and the "
            "results rest on them. Choose an earlier horizon.",
        )
    elif outcome.entry is None and (heaviest := training.weights.raw.max()) > _HEAVY_WEIGHT:
        yield Finding(
            "heavy weight",
            f"One patient stands for {heaviest:,.0f} others. Consider an earlier horizon.",
        )


def cohort_sentence(cohort: Cohort) -> str:
    """How many had the event, and how long they were followed."""
    outcome, columns = cohort.outcome, cohort.columns
    named = " ".join(
        [columns.event or str(columns.event_time), *cohort.follow_up.status.spellings(EVENT)]
    )
    verb = "died" if name_words(named) & DEATH and not outcome.has_competing else "had the event"
    text = f"{np.sum(outcome.status == EVENT):,} of {len(outcome):,} {verb}"
    if outcome.has_competing:
        text += f", and {np.sum(outcome.status == COMPETING):,} a competing one"
    # The reverse Kaplan-Meier median (Schemper and Smith, 1996).
    times = np.unique(outcome.time)
    staying = survival_curve(
        replace(outcome, status=(outcome.status == CENSORED).astype(np.int8)), times
    )
    if staying[-1] > 0.5:
        return f"{text}; the longest follow-up is {rough_phrase(times[-1], outcome.unit)}."
    return (
        f"{text}; median follow-up {rough_phrase(times[np.argmax(staying <= 0.5)], outcome.unit)}."
    )


def _about_few_events(training: Training) -> Iterator[Finding]:
    if (events := int(training.outcome.event_by(training.tau).sum())) < FEW_EVENTS:
        sentence = (
            f"Few events: only {events} by {time_phrase(training.tau, training.outcome.unit)}. The"
            " model can hardly tell patients apart, and intervals for those at high risk may miss."
        )
        yield Finding("few events", sentence)
