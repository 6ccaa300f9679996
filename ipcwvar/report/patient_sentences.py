"""Sentences computed from a cohort's analysis. They are plain text, and may quote the user's."""

import numpy as np
import pandas as pd

from ipcwvar.analysis.drivers import ABOVE, BELOW, UNDECIDED, Drivers
from ipcwvar.analysis.one_patient import PatientResult, out_of_100, value_text
from ipcwvar.errors import counted, quoted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.explaining import Effect
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.predictions import Predictions
from ipcwvar.models.trained import TrainedModel
from ipcwvar.models.worth_measuring import EstimateRange
from ipcwvar.wording import percent, share_text

WHAT_AN_INTERVAL_IS_FOR = (
    "An interval is for the probability among patients with these covariates, not for one "
    "patient's fate. It covers less often than stated for patients unlike most others, with few "
    "events, and if censoring depends on the outcome."
)
ONLY_ASSOCIATIONS = (
    "These are associations in this cohort. Changing a value is not a treatment effect: it asks"
    " about other patients, who have that value."
)
ABOUT_IMPORTANCE = (
    "Importance is how far a prediction moves, on average, when the covariate takes another"
    " patient's value. An effect is the cohort's mean prediction, were everyone to have that value."
)
ABOUT_CONTRIBUTIONS = (
    "A bar is how much higher this patient's probability is than with the cohort's usual values of"
    " that covariate."
)
ABOUT_RANGES_ONCE_KNOWN = (
    "A bar spans the estimates at the values that are likely, given this patient's other"
    " covariates. The longer it is, the more a measurement could tell. It can lie to one side of"
    " the estimate now, if the value's absence itself says something."
)
WITH_COMPETING_EVENTS = (
    "This is not the chance of being alive: it counts those who had a competing event first, even"
    " if that was death."
)
CROSS_FITTED_PATIENT = (
    "This estimate is cross-fitted: it comes from a fit without this patient's part of the table."
    " A new patient with the same values can get another number. The blend gives both the same."
)
ABOUT_100_PEOPLE = "Faint marks are within the interval, and could go either way."
ABOUT_THREE_PATIENTS = (
    "The typical patient has the smallest mean Gower distance to all others. A cross marks a"
    " variance that is not positive."
)
ENOUGH_TREES_SHARE = 0.25  # of the standard error; see "Deeper trees" in docs/methods.md
_SMALLEST_NAMED_CONTRIBUTION = 0.005  # a smaller one would read "by 0 points"
_SMALLEST_RANGE_WORTH_MEASURING = 0.02
_MOST_COVARIATES_LISTED = 25


def covariates_text(patient: Patients) -> str:
    """Return one patient's ID and known covariates on a line: "ID 7: age 61, stage II"."""
    values = patient.covariates.iloc[0].dropna()
    listed = values.iloc[:_MOST_COVARIATES_LISTED]
    texts = [f"{name} {value_text(value)}" for name, value in listed.items()]
    if len(listed) < len(values):
        texts.append("…")
    return f"ID {patient.ids.iloc[0]}: {', '.join(texts)}"


def about_model(fitted: FittedModel) -> str:
    """Name a fitted model, with its numbers of patients and events, and its horizons."""
    profile = fitted.profile
    patients = counted(profile.patients, "weighted patient" if profile.is_weighted else "patient")
    if profile.clusters:
        patients += f" in {profile.clusters:,} clusters"
    return (
        f"{fitted.model.label}, fitted to {patients} with {counted(profile.events, 'event')}, for"
        f" {fitted.horizon_phrase(*fitted.horizons)}."
    )


def about_patients(predictions: Predictions, tau: float, fitted: FittedModel) -> str:
    """Give the range of the patients' survival at one horizon, and their median interval width."""
    table = predictions.patients_at(tau).dropna(subset="survival")
    lowest = share_text(table.survival.min())
    highest = share_text(table.survival.max())
    spread = f"is {lowest}" if lowest == highest else f"ranges from {lowest} to {highest}"
    text = (
        f"Over {counted(len(table), 'patient')}, the probability of being {fitted.state} at "
        f"{fitted.horizon_phrase(tau)} {spread}."
    )
    widths = (table.upper - table.lower).dropna()
    if len(widths):
        text += (
            f" The median {percent(predictions.level)} interval ({predictions.method_label}) is "
            f"{100 * widths.median():.0f} points wide."
        )
    return text


def about_scoring(fitted: TrainedModel) -> str:
    """Say whether the training patients are scored in sample or by cross-fitting."""
    if not fitted.is_cross_fitted:
        return (
            "Training patients are scored in sample, by the fit to everyone, just as a new patient"
            " would be."
        )
    unseen = "their own outcome" if fitted.training.outcome.cluster is None else "their own cluster"
    return f"Training patients are scored without {unseen}, by {fitted.n_folds}-fold cross-fitting."


def about_noise(predictions: Predictions) -> Finding | None:
    """Return a finding on whether there are enough trees, or None if the method cannot tell."""
    noise_share = predictions.noise_share
    if np.isnan(noise_share):
        return None
    evidence = f"Monte Carlo noise is {noise_share:.0%} of the median patient's standard error."
    if noise_share <= ENOUGH_TREES_SHARE:
        return Finding("noise", f"There are enough trees: {evidence}", severity=Severity.NOTE)
    return Finding("noise", f"More trees would help: {evidence}", (Remedy.see("trees"),))


def about_one_patient(outlook: PatientResult) -> list[str]:
    """Return a sentence on one patient's survival and interval at each horizon, and any caveat."""
    sentences = []
    for tau, row in outlook.table.iterrows():
        text = (
            f"The probability of being {outlook.state} at {outlook.horizon_phrase(tau)} is"
            f" {share_text(row.survival)}"
        )
        if np.isfinite(row.lower):
            lower, upper = share_text(row.lower), share_text(row.upper)
            text += f" ({percent(outlook.level)} interval {lower} to {upper})"
        sentences.append(f"{text}.")
    if outlook.has_competing:
        sentences.append(WITH_COMPETING_EVENTS)
    return sentences


def about_100_people(outlook: PatientResult) -> str:
    """Say how many of 100 patients like this one are event-free at the horizon in view."""
    event_free, fewest, most = out_of_100(*outlook.survival_and_limits)
    if shares := outlook.three_shares:
        with_event, competing, neither = shares
        interval = f" (plausibly {100 - most} to {100 - fewest})" if fewest < most else ""
        return (
            f"Of 100 such patients, by {outlook.horizon_phrase(outlook.tau)} about {with_event}"
            f" have the event{interval}, {competing} have a competing event first, and {neither}"
            " have neither."
        )
    interval = f", plausibly {fewest} to {most}" if fewest < most else ""
    return (
        f"Of 100 such patients, about {event_free} are {outlook.state} at"
        f" {outlook.horizon_phrase(outlook.tau)}{interval}."
    )


def about_contributions(contributions: pd.Series) -> str:
    """Name the covariates that raise and lower one patient's survival most.

    ``contributions`` is by covariate, with the largest in size first.
    """
    raising = contributions[contributions > _SMALLEST_NAMED_CONTRIBUTION]
    lowering = contributions[contributions < -_SMALLEST_NAMED_CONTRIBUTION]
    clauses = []
    for verb, ranked in (("raises", raising), ("lowers", lowering)):
        if ranked.empty:
            continue
        points = f"{100 * abs(ranked.iloc[0]):.0f}"
        noun = "point" if points == "1" else "points"
        clauses.append(f"{quoted(ranked.index[:1])} {verb} it most, by {points} {noun}")
    if not clauses:
        return "No covariate moves it by much."
    return "; ".join(clauses) + "."


def about_ranges_once_known(ranges: list[EstimateRange]) -> str:
    """Say where the estimate could go once the missing value that matters most is known."""
    widest = ranges[0]
    if widest.highest - widest.lowest < _SMALLEST_RANGE_WORTH_MEASURING:
        names = quoted([estimates.name for estimates in ranges])
        limit = f"{100 * _SMALLEST_RANGE_WORTH_MEASURING:.0f} points"
        return f"Over the likely values of {names}, the estimate would vary by under {limit}."
    text = (
        f"Once {quoted([widest.name])} is known, the estimate could be as low as"
        f" {share_text(widest.lowest)} (at {value_text(widest.value_at_lowest)}) or as high as"
        f" {share_text(widest.highest)} (at {value_text(widest.value_at_highest)})."
    )
    if len(ranges) > 1:
        text += " No other missing value could move it as far."
    return text


def contrast_table(effects: list[Effect]) -> pd.DataFrame:
    """Return each covariate's differences in survival, in percentage points, as text.

    Numbers are compared between their quartiles, and categories with the commonest.
    """
    rows = []
    for effect in effects:
        for contrast in effect.contrasts.itertuples():
            comparison = f"{value_text(contrast.value)} against {value_text(contrast.reference)}"
            points = f"{100 * contrast.difference:+.1f}"
            interval = ""
            if np.isfinite(contrast.lower):
                interval = f"{100 * contrast.lower:+.1f} to {100 * contrast.upper:+.1f}"
            rows.append((str(effect.name), comparison, points, interval))
    return pd.DataFrame(rows, columns=["Covariate", "Comparison", "Points of survival", "Interval"])


def about_drivers(drivers: Drivers, horizon: str, state: str) -> str:
    """Name the most important covariate, and give its largest contrast."""
    strongest = drivers.effects[0]
    text = f"{quoted([strongest.name])} moves the predictions most."
    if strongest.contrasts.empty:
        return text
    contrast = strongest.contrasts.loc[strongest.contrasts.difference.abs().idxmax()]
    text += (
        f" With {value_text(contrast.value)} rather than {value_text(contrast.reference)}, the"
        f" probability of being {state} at {horizon} is {100 * abs(contrast.difference):.1f}"
        f" points {'higher' if contrast.difference > 0 else 'lower'}"
    )
    if np.isnan(contrast.lower):
        return f"{text}. The blend, the smooth hazard and Cox also give an interval for that."
    # "Lower" carries the sign, so the limits of a fall are turned round too.
    limits = np.array([contrast.lower, contrast.upper])
    lower, upper = sorted(100 * np.sign(contrast.difference) * limits)
    return f"{text} (interval {lower:.1f} to {upper:.1f})."


def about_threshold(sides: pd.Series, threshold: float, horizon: str) -> str:
    """Count the patients whose whole interval of risk is above a threshold, below it, or neither.

    ``sides`` is that of `sides_of`.
    """
    n_above = int(sides.isin([ABOVE]).sum())
    n_below = int(sides.isin([BELOW]).sum())
    n_undecided = int(sides.isin([UNDECIDED]).sum())
    undecided_share = n_undecided / (n_above + n_undecided + n_below)
    return (
        f"For a risk of {percent(threshold)} by {horizon}, the whole interval is above it for"
        f" {counted(n_above, 'patient')} and below it for {n_below:,}. For the other"
        f" {n_undecided:,} ({undecided_share:.0%}), the data do not decide."
    )
