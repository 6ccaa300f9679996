"""Sentences computed from a simulation, that say what it shows; and those that all pages share."""

import numpy as np

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.measures import Measures, methods_in, models_in

RESEARCH_ONLY = (
    "For research only. This is not a medical device, and not for decisions about a patient's care."
)
# Bias is named as the cause if the truth is covered this much less often than the mean prediction.
_COVERAGE_LOST_TO_BIAS = 0.05


def percent(share: float) -> str:
    """Return a level or a threshold as a percentage with no needless digits: "95%", "97.5%"."""
    return f"{100 * share:.4g}%"


def about_standard_errors(measures: Measures) -> str:
    """Say, in Markdown, which methods' standard errors have the least and most relative bias."""
    mrb = {
        method: measures[method]["mrb"]
        for method in methods_in(measures)
        if np.isfinite(measures[method]["mrb"].estimate)
    }
    if not mrb:
        return (
            "The predictions do not vary, so there is no spread for the standard errors to match."
        )
    ranked = sorted(mrb, key=lambda method: abs(mrb[method].estimate))
    best, worst = ranked[0], ranked[-1]
    text = (
        f"**{label_of(best)}** is closest to the real spread of the predictions: its standard error"
        f" is {_too_high_or_low(mrb[best].estimate)} (± {mrb[best].mcse:.0f} points of Monte Carlo"
        " error)."
    )
    if worst == best:
        return text
    return f"{text} {label_of(worst)} is furthest, {_too_high_or_low(mrb[worst].estimate)}."


def _too_high_or_low(mrb: float) -> str:
    return f"{abs(mrb):.0f}% too {'high' if mrb > 0 else 'low'}"


def about_coverage(measures: Measures, method: str, level: float) -> str:
    """Say, in Markdown, how often a method's interval holds the truth, and if bias is to blame."""
    method_measures = measures[method]
    coverage = method_measures["coverage"].estimate
    text = (
        f"The {percent(level)} interval of {label_of(method)} holds the true probability "
        f"**{coverage:.0%}** of the time"
    )
    if "coverage_p10" in method_measures:  # only a panel of patients has it
        tenth_percentile = method_measures["coverage_p10"].estimate
        return (
            f"{text} on average, and {tenth_percentile:.0%} or less for the worst tenth"
            " of patients."
        )
    if coverage < method_measures["coverage_of_mean"].estimate - _COVERAGE_LOST_TO_BIAS:
        model = models_in(measures)[0]
        bias = measures[model]["bias"].estimate
        return (
            f"{text}, because the prediction itself is {100 * abs(bias):.1f} points too"
            f" {'high' if bias > 0 else 'low'} on average."
        )
    return f"{text}."


def about_models(measures: Measures) -> str:
    """Give the bias, empirical SD and Brier score of each model that could be fitted."""
    sentences = []
    for model in models_in(measures):
        if "brier" not in measures[model]:
            continue
        bias = measures[model]["bias"].estimate
        sd = measures[model]["empirical_sd"].estimate
        brier = measures[model]["brier"].estimate
        sentences.append(
            f"{label_of(model)}: bias {bias:+.3f}, SD {sd:.3f}, Brier score {brier:.4f}."
        )
    return " ".join(sentences)
