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
from ipcwvar.report.sentences import percent
from ipcwvar.survival.units import time_phrase

WHAT_AN_INTERVAL_IS_FOR = (
    "An interval is for the probability among patients with these covariates, not for one "
    "patient's fate. It covers less often than stated for patients unlike most others, with few "
    "events, and if censoring depends on the outcome."
)
ENOUGH_TREES_SHARE = 0.25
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
WITH_COMPETING_EVENTS = (
    "Here “event-free” means without this one event. It includes those who had a competing event"
    " first, even if that was death."
)
ABOUT_100_PEOPLE = "Faint marks are within the interval, and could go either way."
ABOUT_THREE_PATIENTS = (
    "The typical patient has the smallest mean Gower distance to all others. A cross marks a"
    " variance that is not positive."
)
_NOTICEABLE, _MOST_SPELLED_OUT = 0.005, 25


def covariates_text(patient: Patients) -> str:
    values = patient.covariates.iloc[0].dropna()
    shown = [f"{name} {value_text(own)}" for name, own in values.iloc[:_MOST_SPELLED_OUT].items()]
    rest = ", …" if len(values) > _MOST_SPELLED_OUT else ""
    return f"ID {patient.ids.iloc[0]}: {', '.join(shown)}{rest}"


def about_model(fitted: FittedModel) -> str:
    profile = fitted.profile
    return (
        f"{fitted.model.label}, fitted to {counted(profile.patients, 'patient')} with"
        f" {counted(profile.events, 'event')}, for"
        f" {' and '.join(map(fitted.phrase, fitted.horizons))}."
    )


def rounded_percent(share: float) -> str:
    """Never a flat 0% or 100% for what is only close to it."""
    if 0 < share < 0.005 or 0.995 <= share < 1:
        return "under 1%" if share < 0.5 else "over 99%"
    return f"{share:.0%}"


def about_patients(predictions: Predictions, tau: float, unit: str) -> str:
    table = predictions.table_at(tau).dropna(subset="survival")
    low, high = table.survival.min(), table.survival.max()
    spread = (
        f"is {low:.0%}" if f"{low:.0%}" == f"{high:.0%}" else f"ranges from {low:.0%} to {high:.0%}"
    )
    text = (
        f"Over {counted(len(table), 'patient')}, the probability of being event-free at "
        f"{time_phrase(tau, unit)} {spread}."
    )
    widths = (table.upper - table.lower).dropna()
    if len(widths):
        text += (
            f" The median {percent(predictions.level)} interval ({predictions.method_label}) is "
            f"{100 * widths.median():.0f} points wide."
        )
    return text


def about_scoring(fitted: FittedModel) -> str:
    if not fitted.n_folds:
        return "Training patients are scored in sample: the model has seen each one's own outcome."
    return (
        f"Training patients are scored without their own outcome, by {fitted.n_folds}-fold"
        " cross-fitting."
    )


def about_noise(predictions: Predictions) -> Finding | None:
    """Whether there are enough trees, if the method can tell."""
    if np.isnan(share := predictions.noise_share):
        return None
    evidence = f"Monte Carlo noise is {share:.0%} of the median patient's standard error."
    if share <= ENOUGH_TREES_SHARE:
        return Finding("noise", f"There are enough trees: {evidence}", severity=Severity.NOTE)
    return Finding("noise", f"More trees would help: {evidence}", (Remedy.see("trees"),))


def about_one_patient(result: PatientResult) -> list[str]:
    """A sentence for each horizon, and any caveat."""
    sentences = []
    for tau, row in result.table.iterrows():
        text = (
            f"The probability of being event-free at {time_phrase(tau, result.unit)} is"
            f" {rounded_percent(row.survival)}"
        )
        if np.isfinite(row.lower):
            low, high = rounded_percent(row.lower), rounded_percent(row.upper)
            text += f" ({percent(result.level)} interval {low} to {high})"
        sentences.append(f"{text}.")
    return [*sentences, WITH_COMPETING_EVENTS] if result.has_competing else sentences


def about_100_people(result: PatientResult) -> str:
    free, fewest, most = out_of_100(*result.in_view)
    span = f", plausibly {fewest} to {most}" if fewest < most else ""
    return (
        f"Of 100 such patients, about {free} are event-free at"
        f" {time_phrase(result.tau, result.unit)}{span}."
    )


def about_contributions(contributions: pd.Series) -> str:
    parts = [
        f"{quoted(found.index[:1])} {verb} it most, by {100 * abs(found.iloc[0]):.0f} points"
        for verb, sign in (("raises", 1), ("lowers", -1))
        if len(found := contributions[sign * contributions > _NOTICEABLE])
    ]
    return (
        "; ".join(parts).replace("by 1 points", "by 1 point") + "."
        if parts
        else "No covariate moves it by much."
    )


def contrast_table(effects: list[Effect]) -> pd.DataFrame:
    """Numbers are compared between their quartiles, and categories with the commonest."""
    rows = [
        (
            str(effect.name),
            f"{value_text(row.value)} against {value_text(row.reference)}",
            f"{100 * row.difference:+.1f}",
            f"{100 * row.lower:+.1f} to {100 * row.upper:+.1f}" if np.isfinite(row.lower) else "",
        )
        for effect in effects
        for row in effect.contrasts.itertuples()
    ]
    return pd.DataFrame(rows, columns=["Covariate", "Comparison", "Points of survival", "Interval"])


def about_drivers(drivers: Drivers, horizon: str) -> str:
    first = drivers.effects[0]
    text = f"{quoted([first.name])} moves the predictions most."
    if first.contrasts.empty:
        return text
    row = first.contrasts.loc[first.contrasts.difference.abs().idxmax()]
    text += (
        f" With {value_text(row.value)} rather than {value_text(row.reference)}, the probability"
        f" of being event-free at {horizon} is {100 * abs(row.difference):.1f} points"
        f" {'higher' if row.difference > 0 else 'lower'}"
    )
    if np.isnan(row.lower):
        return f"{text}. The blend and the smooth hazard also give an interval for that."
    low, high = sorted(100 * np.sign(row.difference) * np.array([row.lower, row.upper]))
    return f"{text} (interval {low:.1f} to {high:.1f})."


def about_threshold(sides: pd.Series, threshold: float, horizon: str) -> str:
    above, undecided, below = (int(sides.isin([own]).sum()) for own in (ABOVE, UNDECIDED, BELOW))
    return (
        f"For a risk of {percent(threshold)} by {horizon}, the whole interval is above it for"
        f" {counted(above, 'patient')} and below it for {below:,}. For the other {undecided:,}"
        f" ({undecided / (above + undecided + below):.0%}), the data do not decide."
    )
