"""The checks before fitting, in one summary."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.placeholders import about_placeholders
from ipcwvar.data.encoding import (
    FEWEST_MISSING_FOR_AN_INDICATOR,
    MOST_DUMMIES,
    Category,
    category_keys,
)
from ipcwvar.data.leaks import leaks
from ipcwvar.data.training import CENSORING_MODELS, Training
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, format_time

HEAVY_CENSORING = 0.5
FEW_EVENTS = 30
FEW_AT_RISK = 10
_HEAVY_WEIGHT = 20


@dataclass(frozen=True)
class Summary:
    reading: dict[str, str]  # how the file was understood, by label
    figures: dict[str, str]  # the cohort at the horizon, by label
    findings: list[Finding]


def summarise(cohort: Cohort, training: Training) -> Summary:
    reading = {
        "File": f"{counted(len(cohort.table), 'row')}, {cohort.table.reading}",
        "Follow-up": cohort.time_reading,
        "Status": f"'{cohort.columns.event}': {cohort.status}",
        "Covariates": quoted(cohort.encoder.names, 30),
    }
    findings = [*cohort.patients.findings, *_about_rows(cohort), *_about_columns(cohort)]
    findings += [*about_placeholders(cohort), *_about_the_horizon(training)]
    return Summary(reading, _figures(training), findings)


def _figures(training: Training) -> dict[str, str]:
    outcome, tau, weights = training.outcome, training.tau, training.weights

    def share(count: int) -> str:
        return f"{count:,} ({count / len(outcome):.1%})"

    figures = {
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
        "Latest usable horizon": format_time(outcome.time.max()),
    }


def _about_rows(cohort: Cohort) -> Iterator[Finding]:
    ids = cohort.patients.ids
    for reason, rows in cohort.left_out.items():
        which = f"{'ID' if cohort.columns.id else 'row'} {quoted(ids.iloc[rows], 10)}"
        yield Finding(
            "left out",
            f"Left out of the fit for a {reason}: {counted(len(rows), 'row')} ({which}).",
            rows=tuple(rows.tolist()),
        )
    if cohort.left_out and not (cohort.outcome.status == CENSORED).any():
        yield Finding(
            "no censored left",
            "No censored patient is left in the fit. If the rows left out are the censored ones,"
            " every estimate is too low: fill in their status and the time of their last contact.",
        )
    repeated = ids[ids.duplicated() & (ids != "")].unique()
    if len(repeated):
        yield Finding(
            "repeated rows",
            f"Repeated IDs: {quoted(repeated)}. Each row counts as an independent patient, so "
            "intervals may be too narrow. Keep one row for each patient.",
        )


def _about_columns(cohort: Cohort) -> Iterator[Finding]:
    if cohort.columns.event.lower() == "cens" and not cohort.columns.event_value:
        yield Finding(
            "reversed status",
            f"In '{cohort.columns.event}', {quoted(cohort.status.spellings(EVENT))} is read as the"
            " event, as in the GBSG2 data. If it means censored, change the event value"
            ".",
            (Remedy.see("event_value"),),
        )
    if cohort.set_aside:
        reasons = ", ".join(f"'{name}' ({why})" for name, why in cohort.set_aside.items())
        yield Finding("set aside", f"Set aside: {reasons}.", severity=Severity.NOTE)
    frame = cohort.patients.covariates.iloc[cohort.fitted_rows]
    if missing := {name: count for name, count in frame.isna().sum().items() if count}:
        counts = ", ".join(f"'{name}' ({count:,})" for name, count in missing.items())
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
            " lean on the model of censoring. Consider an earlier horizon.",
        )
    if (events := int(outcome.event_by(tau).sum())) < FEW_EVENTS:
        yield Finding(
            "few events",
            f"Few events: only {events} by the horizon. The model can hardly tell patients apart, "
            "and intervals for those at high risk may miss.",
        )
    if (followed := int(np.sum(outcome.time >= tau))) < FEW_AT_RISK:
        yield Finding(
            "few followed",
            f"Follow-up reaches the horizon for only {counted(followed, 'patient')}, and the "
            "results rest on them. Choose an earlier horizon.",
        )
    elif (heaviest := training.weights.raw.max()) > _HEAVY_WEIGHT:
        yield Finding(
            "heavy weight",
            f"One patient stands for {heaviest:,.0f} others. Consider an earlier horizon.",
        )
