"""Sentences computed from a simulation, that say what it shows; and those that all pages share."""

from collections.abc import Sequence

from ipcwvar.models.catalogue import label_of
from ipcwvar.simulation.grades import closest_to_zero, mrb_text
from ipcwvar.simulation.measures import Measures, margin_of, methods_in, models_in

RESEARCH_ONLY = (
    "For research only. This is not a medical device, and not for decisions about a patient's care."
)
# Bias is named as the cause if the truth is covered this much less often than the mean prediction.
_COVERAGE_LOST_TO_BIAS = 0.05
_LEAST_MARGIN_SHOWN = 0.005  # a smaller one would be rounded to 0 points


def percent(share: float) -> str:
    """Return a level or a threshold as a percentage with no needless digits: "95%", "97.5%"."""
    return f"{100 * share:.4g}%"


def joined(phrases: Sequence[str]) -> str:
    """Return "a", "a and b", or "a, b and c"."""
    if len(phrases) == 1:
        return phrases[0]
    return f"{', '.join(phrases[:-1])} and {phrases[-1]}"


def replicates_phrase(n_usual: int, n_lean: int = 0) -> str:
    """Return "200 replicates", or "200 replicates and 3,400 lean ones"."""
    usual = f"{n_usual:,} replicates"
    return f"{usual} and {n_lean:,} lean ones" if n_lean > 0 else usual


def about_standard_errors(measures: Measures) -> str:
    """Say, in Markdown, whose standard error has the least relative bias, or which are level."""
    mrb = {method: measures[method]["mrb"] for method in methods_in(measures)}
    leaders = closest_to_zero(mrb)
    if not leaders:
        return (
            "The predictions do not vary, so there is no spread for the standard errors to match."
        )
    if len(leaders) > 1:
        rivals = joined([f"**{label_of(name)}** ({mrb_text(mrb[name])})" for name in leaders])
        return (
            f"{rivals} are level: within Monte Carlo error, any of them could be closest to the"
            " real spread of the predictions."
        )
    (winner,) = leaders
    if len(mrb) == 1:
        return (
            f"The standard error of **{label_of(winner)}** differs from the real spread of the"
            f" predictions by {mrb_text(mrb[winner])}."
        )
    return (
        f"**{label_of(winner)}** is closest to the real spread of the predictions, beyond Monte"
        f" Carlo error: its standard error is off by {mrb_text(mrb[winner])}."
    )


def about_truth(measures: Measures) -> str:
    """Say what the true probability's distance from the middle of the error bars means."""
    bias = measures[models_in(measures)[0]]["bias"]
    if abs(bias.estimate) <= bias.margin:
        return (
            "The true probability is at the middle of the bars, within Monte Carlo error, so no"
            " bias can be seen here."
        )
    side = "below" if bias.estimate > 0 else "above"
    return (
        f"The true probability lies {100 * abs(bias.estimate):.1f} points {side} the middle of the"
        " bars. That is the model's bias, which a standard error does not measure."
    )


def about_coverage(measures: Measures, method: str, level: float, n_replicates: int) -> str:
    """Say, in Markdown, how often a method's interval holds the truth, and if bias is to blame."""
    method_measures = measures[method]
    coverage = method_measures["coverage"].estimate
    margin = margin_of("coverage", method_measures["coverage"], n_replicates)
    margin_text = f"\N{NO-BREAK SPACE}±{100 * margin:.0f}" if margin >= _LEAST_MARGIN_SHOWN else ""
    text = (
        f"The {percent(level)} interval of {label_of(method)} holds the true probability "
        f"**{coverage:.0%}**{margin_text} of the time"
    )
    if "coverage_p10" in method_measures:  # only a panel of patients has it
        tenth_percentile = method_measures["coverage_p10"].estimate
        return (
            f"{text} on average, and {tenth_percentile:.0%} or less for the worst tenth"
            " of patients."
        )
    coverage_without_bias = method_measures["coverage_of_mean"].estimate
    if coverage < coverage_without_bias - _COVERAGE_LOST_TO_BIAS:
        return f"{text}; without the model's bias, it would be {coverage_without_bias:.0%}."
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
