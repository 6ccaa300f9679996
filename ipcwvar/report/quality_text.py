"""A model's quality in words and in a table."""

import numpy as np
import pandas as pd

from ipcwvar.analysis.quality import Widths
from ipcwvar.models.validation import MEASURE_LABELS, Validation
from ipcwvar.survival.units import with_condition
from ipcwvar.variance.performance import MeasureWithLimits
from ipcwvar.wording import percent

HOW_TO_READ = (
    "A lower Brier score is better, and skill is the share by which it beats Kaplan-Meier's one"
    " estimate for everyone. The AUC compares those with and without the event by the horizon,"
    " and the concordance index also who had it sooner; 0.5 is chance. Observed over expected and"
    " the calibration slope should be near 1; a slope below 1 means predictions that are too"
    " extreme."
)
_NUMBER_FORMATS = {"skill": ".1%", "brier": ".4f", "auc": ".3f", "concordance": ".3f"}
_RATIO_FORMAT = ".2f"  # for the other measures


def about_quality(validation: Validation) -> str:
    """Give a model's Brier score beside Kaplan-Meier's, and its AUC, as far as they are defined."""
    brier = validation.main_measures["brier"].estimate
    skill = validation.main_measures["skill"].estimate
    auc = validation.main_measures["auc"].estimate
    outcome = validation.training.outcome
    is_cross_fitted = validation.baseline is not None
    setting = "On the model's own patients" if validation.is_in_sample else "Out of sample"
    if is_cross_fitted and outcome.cluster is not None:
        setting += ", in clusters that the model has not seen"
    text = f"{with_condition(setting, outcome.condition)}, the Brier score is {brier:.4f}"
    if np.isfinite(skill) and skill < 1:
        kaplan_meier_brier = brier / (1 - skill)
        text += (
            f", which is {abs(skill):.1%} {'better' if skill >= 0 else 'worse'} than"
            f" Kaplan-Meier's {kaplan_meier_brier:.4f}"
        )
    if np.isfinite(auc):
        text += f". The AUC at the horizon is {auc:.3f}"
    if validation.rests_on_a_few:
        text += ". This rests on a few patients, and can be far off"
    return f"{text}."


def about_calibration(validation: Validation) -> str:
    """Say whether there were as many events as predicted; "" if the ratio has no interval."""
    ratio = validation.measures["observed_over_expected"]
    if not np.isfinite(ratio.lower):
        return ""
    if ratio.lower <= 1 <= ratio.upper:
        return "The number of events is in line with the predictions."
    return (
        f"There were {abs(ratio.estimate - 1):.0%} {'more' if ratio.estimate > 1 else 'fewer'}"
        " events than predicted, which is beyond chance."
    )


def about_cox(validation: Validation, label: str) -> str:
    """Say whether the model, called ``label``, predicts better than its rival; "" without one."""
    if not validation.rivals:
        return ""
    (rival,) = validation.rivals
    gain = validation.gain_over(rival)
    if gain.lower > 0:
        verdict = f"The {rival} predicts worse here."
    elif gain.upper < 0:
        verdict = f"The {rival} predicts better here."
    else:
        verdict = f"The {rival} is as good here, as far as these patients can tell."
    return (
        f"{verdict} On the same patients, its Brier score minus that of “{label}” is"
        f" {gain.estimate:+.4f} ({percent(validation.level)} interval {gain.lower:+.4f} to"
        f" {gain.upper:+.4f})."
    )


def about_widths(widths: Widths, way_to_simulate: str) -> str:
    """Give the median width beside Cox's, with why they differ and where to see which is right."""
    return (
        f"The median interval is {100 * widths.own:.0f} points wide, and Cox's"
        f" {100 * widths.cox:.0f}. Cox's interval takes its formula to be right, with proportional"
        " hazards and no interactions, where a more flexible model's pays for not knowing the"
        f" formula; {way_to_simulate} shows how often each holds the truth on cohorts like yours."
    )


def group_table(by_group: pd.DataFrame) -> pd.DataFrame:
    """Return the table of `Validation.by_group` as text."""
    observed = [
        f"{row.observed:.1%} ({row.lower:.1%} to {row.upper:.1%})" for row in by_group.itertuples()
    ]
    return pd.DataFrame(
        {
            "Group": by_group.group,
            "Patients": by_group.patients.map("{:,}".format),
            "Predicted risk": by_group.predicted.map("{:.1%}".format),
            "Observed risk": observed,
        }
    )


def quality_table(validation: Validation, label: str) -> pd.DataFrame:
    """Return the measures of quality with their intervals, as text.

    There is a row for each measure, a column for the model, called ``label``, and one for each
    rival.
    """
    measures_by_model = {label: validation.measures} | validation.side_by_side
    columns = {"Measure": list(MEASURE_LABELS.values())}
    for model, measures in measures_by_model.items():
        columns[model] = [_cell_text(name, measures.get(name)) for name in MEASURE_LABELS]
    return pd.DataFrame(columns)


def _cell_text(name: str, measured: MeasureWithLimits | None) -> str:
    if measured is None or not np.isfinite(measured.estimate):
        return ""
    number_format = _NUMBER_FORMATS.get(name, _RATIO_FORMAT)
    estimate, lower, upper = (format(number, number_format) for number in measured)
    return f"{estimate} ({lower} to {upper})" if np.isfinite(measured.lower) else estimate
