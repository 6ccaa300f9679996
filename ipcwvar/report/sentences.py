"""Sentences computed from a result, that say what it shows."""

import numpy as np

from ipcwvar.errors import counted
from ipcwvar.findings import Finding, Remedy, Severity
from ipcwvar.models.catalogue import label_of
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.predictions import Predictions
from ipcwvar.simulation.measures import Measures, methods_in, models_in
from ipcwvar.survival.outcome import format_time

WHAT_AN_INTERVAL_IS_FOR = (
    "An interval is for the probability among patients with these covariates, not for one "
    "patient's fate. It covers less often than stated for patients unlike most others, with few "
    "events, and if censoring depends on the outcome."
)
ENOUGH_TREES_SHARE = 0.25
RESEARCH_ONLY = (
    "For research only. This is not a medical device, and not for decisions about a patient's care."
)


def percent(level: float) -> str:
    return f"{100 * level:.4g}%"


def _signed(mrb: float) -> str:
    return f"{abs(mrb):.0f}% too {'high' if mrb > 0 else 'low'}"


def about_standard_errors(measures: Measures) -> str:
    mrb = {
        name: measures[name]["mrb"]
        for name in methods_in(measures)
        if np.isfinite(measures[name]["mrb"].estimate)
    }
    if not mrb:
        return (
            "The predictions do not vary, so there is no spread for the standard errors to match."
        )
    ranked = sorted(mrb, key=lambda name: abs(mrb[name].estimate))
    best, worst = ranked[0], ranked[-1]
    text = (
        f"**{label_of(best)}** is closest to the real spread of the predictions: its standard error"
        f" is {_signed(mrb[best].estimate)} (± {mrb[best].mcse:.0f} points of Monte Carlo error)."
    )
    if worst == best:
        return text
    return f"{text} {label_of(worst)} is furthest, {_signed(mrb[worst].estimate)}."


def about_coverage(measures: Measures, method: str, level: float) -> str:
    own, bias = measures[method], measures[models_in(measures)[0]]["bias"].estimate
    text = (
        f"The {percent(level)} interval of {label_of(method)} holds the true probability "
        f"**{own['coverage'].estimate:.0%}** of the time"
    )
    if "coverage_p10" in own:
        return (
            f"{text} on average, and {own['coverage_p10'].estimate:.0%} or less for the worst tenth"
            " of patients."
        )
    if own["coverage"].estimate < own["coverage_of_mean"].estimate - 0.05:
        return (
            f"{text}, because the prediction itself is {100 * abs(bias):.1f} points too"
            f" {'high' if bias > 0 else 'low'} on average."
        )
    return f"{text}."


def about_models(measures: Measures) -> str:
    usable = [name for name in models_in(measures) if "brier" in measures[name]]
    parts = [
        f"{label_of(name)}: bias {own['bias'].estimate:+.3f}, SD"
        f" {own['empirical_sd'].estimate:.3f}, Brier score {own['brier'].estimate:.4f}."
        for name in usable
        for own in [measures[name]]
    ]
    return " ".join(parts)


def about_patients(predictions: Predictions, tau: float) -> str:
    table = predictions.table_at(tau).dropna(subset="survival")
    low, high = table.survival.min(), table.survival.max()
    spread = (
        f"is {low:.0%}" if f"{low:.0%}" == f"{high:.0%}" else f"ranges from {low:.0%} to {high:.0%}"
    )
    text = (
        f"Over {counted(len(table), 'patient')}, the probability of being event-free at "
        f"{format_time(tau)} {spread}."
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
