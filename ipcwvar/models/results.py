"""The table of intervals that users get, from the API and from an analysis alike."""

import numpy as np
import pandas as pd

from ipcwvar.models.model import Estimate, Model, RefittedModel
from ipcwvar.models.notes import RowNotes

INTERVAL_COLUMNS = ["survival", "se", "lower", "upper", "note"]


def grouping_label(model: Model, method: str) -> str:
    """Empty unless ``method`` is a jackknife that leaves out groups."""
    grouped = isinstance(model, RefittedModel) and model.groups and method.startswith("jackknife")
    return f"grouped jackknife, {model.groups} groups" if grouped else ""  # type: ignore[attr-defined]


def interval_frame(model: Model, method: str, estimate: Estimate, notes: RowNotes) -> pd.DataFrame:
    remedy = "use ijk-stable or more trees" if model.name == "trees" else "try another model"
    remarks = RowNotes(len(notes.texts))
    remarks.add(estimate.variance < 0, f"negative variance, so no interval: {remedy}")
    remarks.add(estimate.variance == 0, f"zero variance, so no interval: {remedy}")
    remarks.add(slice(None), notes.texts)
    remarks.add(np.isfinite(estimate.survival), grouping_label(model, method))
    values = estimate.survival, estimate.se, estimate.lower, estimate.upper, remarks.texts
    return pd.DataFrame(dict(zip(INTERVAL_COLUMNS, values, strict=True)))
