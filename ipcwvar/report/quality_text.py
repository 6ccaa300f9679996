"""A model's quality in words and in a table."""

import numpy as np
import pandas as pd

from ipcwvar.models.validation import MEASURE_LABELS, Validation
from ipcwvar.variance.performance import Measured

HOW_TO_READ = (
    "A lower Brier score is better, and skill is the share by which it beats Kaplan-Meier's one"
    " estimate for everyone. An AUC of 0.5 is chance. Observed over expected and the calibration"
    " slope should be near 1; a slope below 1 means predictions that are too extreme."
)


def about_quality(validation: Validation) -> str:
    brier, skill, auc = (validation.measures[name].estimate for name in ("brier", "skill", "auc"))
    text = f"Out of sample, the Brier score is {brier:.4f}"
    if np.isfinite(skill) and skill < 1:
        text += (
            f", which is {abs(skill):.1%} {'better' if skill >= 0 else 'worse'} than"
            f" Kaplan-Meier's {brier / (1 - skill):.4f}"
        )
    return f"{text}. The AUC at the horizon is {auc:.3f}." if np.isfinite(auc) else f"{text}."


def about_calibration(validation: Validation) -> str:
    ratio = validation.measures["observed_over_expected"]
    if not np.isfinite(ratio.lower):
        return ""
    if ratio.lower <= 1 <= ratio.upper:
        return "The number of events is in line with the predictions."
    return (
        f"There were {abs(ratio.estimate - 1):.0%} {'more' if ratio.estimate > 1 else 'fewer'}"
        " events than predicted, which is beyond chance."
    )


def _cell(name: str, found: Measured | None) -> str:
    if found is None or not np.isfinite(found.estimate):
        return ""
    form = {"skill": ".1%", "brier": ".4f", "auc": ".3f"}.get(name, ".2f")
    estimate, lower, upper = (format(own, form) for own in found)
    return f"{estimate} ({lower} to {upper})" if np.isfinite(found.lower) else estimate


def quality_table(validation: Validation, label: str) -> pd.DataFrame:
    """A column for the model, which is called ``label``, and one for each rival."""
    models = {label: validation.measures} | validation.side_by_side
    return pd.DataFrame(
        {"Measure": list(MEASURE_LABELS.values())}
        | {
            model: [_cell(name, found.get(name)) for name in MEASURE_LABELS]
            for model, found in models.items()
        }
    )
