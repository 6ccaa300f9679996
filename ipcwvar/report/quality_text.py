"""A model's quality in words and in a table."""

import numpy as np
import pandas as pd

from ipcwvar.models.validation import MEASURE_LABELS, Validation
from ipcwvar.survival.units import with_condition
from ipcwvar.variance.performance import MeasureWithLimits

HOW_TO_READ = (
    "A lower Brier score is better, and skill is the share by which it beats Kaplan-Meier's one"
    " estimate for everyone. An AUC of 0.5 is chance. Observed over expected and the calibration"
    " slope should be near 1; a slope below 1 means predictions that are too extreme."
)
_NUMBER_FORMATS = {"skill": ".1%", "brier": ".4f", "auc": ".3f"}
_RATIO_FORMAT = ".2f"  # for the other measures


def about_quality(validation: Validation) -> str:
    """Give a model's Brier score beside Kaplan-Meier's, and its AUC, as far as they are defined."""
    brier = validation.measures["brier"].estimate
    skill = validation.measures["skill"].estimate
    auc = validation.measures["auc"].estimate
    outcome = validation.training.outcome
    is_cross_fitted = validation.baseline is not None
    setting = "Out of sample"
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
