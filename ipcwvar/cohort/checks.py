"""The checks before fitting, in one summary."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.arrays import BoolArray
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.placeholders import declared_codes
from ipcwvar.cohort.spelling import misspellings
from ipcwvar.cohort.status_doubts import status_doubts
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import (
    FEWEST_MISSING_FOR_AN_INDICATOR,
    MOST_DUMMIES,
    Category,
)
from ipcwvar.inputs.training import CENSORING_MODELS, Training
from ipcwvar.inputs.vocabulary import DEATH, name_words
from ipcwvar.models.censoring_guard import about_late_reports
from ipcwvar.survival.landmark import ENOUGH_AT_RISK
from ipcwvar.survival.late_reports import find_late_reports
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome
from ipcwvar.survival.units import rough_phrase, time_phrase, with_condition, with_unit
from ipcwvar.survival.weights import survival_curve

# Rules of thumb for when to warn.
HEAVY_CENSORING = 0.5  # the share censored before the horizon
FEW_EVENTS = 30
FEW_AT_RISK = 10
_HEAVY_WEIGHT = 20

# How many a sentence lists.
MOST_COVARIATES_NAMED = 30
_MOST_INCOMPLETE_COLUMNS_NAMED = 20

GAP_TREATMENTS = {
    Coding.FEATURES: (
        "Each is taken as the median or the most common category, with an indicator where"
        f" {FEWEST_MISSING_FOR_AN_INDICATOR} or more are missing. The intervals do not include the"
        " uncertainty of that."
    ),
    Coding.VALUES: (
        "Each is averaged over its likely values, given the patient's other covariates. Those"
        " patients' intervals are for the probability given what is known."
    ),
}


@dataclass(frozen=True)
class Summary:
    """What a user should know of a cohort before looking at any prediction."""

    sentence: str
    reading: dict[str, str]  # how the file was understood, by label
    figures: dict[str, str]  # the cohort at the horizon, by label
    findings: list[Finding]


def summarise(
    cohort: Cohort,
    training: Training,
    horizons: Sequence[float] = (),
    coding: Coding = Coding.FEATURES,
) -> Summary:
    """Return the cohort's summary at the training set's horizon, the last of any ``horizons``.

    What it says of gaps and categories is true of a model with this ``coding``.
    """
    reading = _how_it_was_read(cohort)
    # Doubts about the outcome come first, since their answers may settle those about covariates.
    about_the_outcome = [*cohort.follow_up.findings, *status_doubts(cohort, training.tau)]
    findings = [
        *about_the_outcome,
        *(finding for finding in cohort.patients.findings if finding not in about_the_outcome),
        *row_findings(cohort),
        *_about_covariates(cohort, coding),
        *_about_the_horizon(training),
    ]
    findings += _about_few_events(training.at(horizons[0]) if horizons else training)
    figures = cohort_figures(training, horizons)
    return Summary(cohort_sentence(cohort), reading, figures, findings)


def cohort_sentence(cohort: Cohort) -> str:
    """Return a sentence on how many patients had the event, and how long they were followed."""
    outcome = cohort.outcome
    event_names = [cohort.columns.status_column, *cohort.follow_up.status.spellings(EVENT)]
    is_death = bool(name_words(" ".join(event_names)) & DEATH)
    verb = "died" if is_death and not outcome.has_competing else "had the event"
    events = f"{np.sum(outcome.status == EVENT):,} of {len(outcome):,} {verb}"
    if outcome.has_competing:
        events += f", and {np.sum(outcome.status == COMPETING):,} a competing one"
    if outcome.landmark:
        events += f", of those followed beyond {time_phrase(outcome.landmark, outcome.unit)}"
    if outcome.weight is not None:
        events += ", before weighting"
    return f"{events}; {_length_of_follow_up(outcome)}."


def _length_of_follow_up(outcome: Outcome) -> str:
    """Word the reverse Kaplan-Meier median (Schemper and Smith, 1996), or else the longest time."""
    times = np.unique(outcome.time)
    censoring_as_event = replace(outcome, status=(outcome.status == CENSORED).astype(np.int8))
    still_followed = survival_curve(censoring_as_event, times)
    if still_followed[-1] > 0.5:
        return f"the longest follow-up is {rough_phrase(times[-1], outcome.unit)}"
    median = times[np.argmax(still_followed <= 0.5)]
    return f"median follow-up {rough_phrase(median, outcome.unit)}"


def _how_it_was_read(cohort: Cohort) -> dict[str, str]:
    follow_up = cohort.follow_up
    design = {"Design": follow_up.design_reading} if follow_up.design_reading else {}
    return {
        "File": f"{counted(follow_up.n_file_rows, 'row')}, {cohort.table.reading}",
        "Follow-up": follow_up.reading_with_unit,
        "Status": follow_up.status_reading,
        **design,
        "Covariates": quoted(cohort.encoder.names, MOST_COVARIATES_NAMED),
    }


def cohort_figures(training: Training, horizons: Sequence[float] = ()) -> dict[str, str]:
    """Return the cohort's figures at the training set's horizon, and its survival at any others."""
    outcome = training.outcome
    figures = _figures_at_the_horizon(training)
    if len(horizons) > 1:
        del figures[_label_at_the_horizon(outcome)]
        kaplan_meier = survival_curve(outcome, np.array(horizons))
        for tau, survival in zip(horizons, kaplan_meier, strict=True):
            figures[outcome.probability_label(tau)] = f"{survival:.1%}"
    return figures


def _label_at_the_horizon(outcome: Outcome) -> str:
    return with_condition(f"{outcome.state.capitalize()} at the horizon", outcome.condition)


def _figures_at_the_horizon(training: Training) -> dict[str, str]:
    outcome = training.outcome
    tau = training.tau
    weights = training.weights

    def with_share(patients: BoolArray) -> str:
        share = np.average(patients, weights=outcome.weight)
        return f"{patients.sum():,} ({share:.1%}{'' if outcome.weight is None else ', weighted'})"

    horizon = with_unit(tau, outcome.unit)
    in_years = time_phrase(tau, outcome.unit)
    figures = {
        "Horizon": horizon if horizon == in_years else f"{horizon} ({in_years})",
        "Patients in the fit": f"{len(outcome):,}",
        "Events by the horizon": with_share(outcome.event_by(tau)),
        "Censored before the horizon": with_share(outcome.censored_before(tau)),
    }
    if outcome.has_competing:
        competed = (outcome.status == COMPETING) & (outcome.time <= tau)
        figures["Competing events"] = with_share(competed)
    known_weights = training.censoring_weights[weights.known]
    weights_label = f"Weights ({CENSORING_MODELS[training.censoring_model]})"
    return figures | {
        _label_at_the_horizon(outcome): f"{weights.mean_survival:.1%}",
        weights_label: f"{known_weights.min():.2f} to {known_weights.max():.2f}",
        "Effective sample size": f"{weights.effective_size:,.0f}",
        "Latest usable horizon": with_unit(outcome.time.max(), outcome.unit),
    }


def row_findings(cohort: Cohort) -> Iterator[Finding]:
    """Yield findings on the user's missing codes, and on deaths that are reported late."""
    yield from declared_codes(cohort.table)
    start_days = cohort.follow_up.start_times
    if start_days is not None and (late := find_late_reports(start_days, cohort.outcome)):
        yield about_late_reports(late, str(cohort.columns.start))


def _about_covariates(cohort: Cohort, coding: Coding) -> Iterator[Finding]:
    covariates = cohort.patients.covariates
    n_missing = (
        covariates.isna()
        .mul(np.bincount(cohort.fitted_rows, minlength=len(covariates)), axis=0)
        .sum()
    )
    incomplete = [f"'{name}' ({count:,})" for name, count in n_missing.items() if count]
    if incomplete:
        counts = ", ".join(incomplete[:_MOST_INCOMPLETE_COLUMNS_NAMED])
        sentence = f"Missing values: {counts}. {GAP_TREATMENTS[coding]}"
        yield Finding("missing values", sentence, severity=Severity.NOTE)
    categories = [
        covariate for covariate in cohort.encoder.covariates if isinstance(covariate, Category)
    ]
    yield from misspellings(categories, covariates.iloc[cohort.follow_up.to_check().rows])
    pooled = [category.name for category in categories if len(category.levels) > MOST_DUMMIES]
    if pooled and coding is Coding.FEATURES:
        sentence = (
            f"In {quoted(pooled)}, all but the {MOST_DUMMIES} most common categories are pooled."
        )
        yield Finding("pooled categories", sentence, severity=Severity.NOTE)


def _about_the_horizon(training: Training) -> Iterator[Finding]:
    outcome = training.outcome
    censored_share = np.average(outcome.censored_before(training.tau), weights=outcome.weight)
    if censored_share > HEAVY_CENSORING:
        yield Finding(
            "heavy censoring",
            f"Heavy censoring: {censored_share:.0%} leave before the horizon. Intervals are wide,"
            " and rest on the assumptions about censoring. Consider an earlier horizon.",
            severity=Severity.NOTE,
        )
    if outcome.entry is not None:
        yield from _about_early_risk_sets(outcome, training.tau)
    n_followed = int(np.sum(outcome.time >= training.tau))
    if n_followed < FEW_AT_RISK:
        yield Finding(
            "few followed",
            f"Follow-up reaches the horizon for only {counted(n_followed, 'patient')}, and the "
            "results rest on them. Choose an earlier horizon.",
        )
    elif outcome.entry is None:
        heaviest = training.censoring_weights.max()
        if heaviest > _HEAVY_WEIGHT:
            yield Finding(
                "heavy weight",
                f"One patient stands for {heaviest:,.0f} others. Consider an earlier horizon.",
            )


def _about_early_risk_sets(outcome: Outcome, tau: float) -> Iterator[Finding]:
    """With delayed entry, warn if few are at risk at any of the first half of the events."""
    event_times = np.sort(outcome.time[outcome.event_by(tau)])
    if not len(event_times):
        return
    n_early = len(event_times) // 2 + 1
    fewest_at_risk = int(outcome.at_risk(event_times)[:n_early].min())
    if fewest_at_risk < ENOUGH_AT_RISK:
        sentence = (
            f"With delayed entry, only {counted(fewest_at_risk, 'patient')} are under observation"
            " at an early event, so the curve's start rests on very few. Consider a later"
            " start."
        )
        yield Finding("few at entry", sentence, (Remedy.see("landmark"),))


def _about_few_events(training: Training) -> Iterator[Finding]:
    n_events = int(training.outcome.event_by(training.tau).sum())
    if n_events < FEW_EVENTS:
        horizon = time_phrase(training.tau, training.outcome.unit)
        sentence = (
            f"Few events: only {n_events} by {horizon}. Predictions for then are rough,"
            " and intervals for those at high risk may miss."
        )
        yield Finding("few events", sentence)
