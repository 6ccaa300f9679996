"""Sentences computed from a simulation, that say what it shows; and those that all pages share."""

import numpy as np

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import Measures, methods_in, models_in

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
