"""A simulation's measures as text."""

import numpy as np

from ipcwvar.simulation.measures import COVERAGES, margin_of
from ipcwvar.simulation.smooth_statistics import Value

_DECIMALS = {"mrb": 1, "trees": 0, "cv": 2}
_DEFAULT_DECIMALS = 4
_SHARES = (*COVERAGES, "negative_share", "nan_share", "failed")


def format_value(measure: str, value: Value, n_replicates: int) -> str:
    """Return a measure's estimate ± its 95% margin of Monte Carlo error; "" if there is none."""
    if not np.isfinite(value.estimate):
        return ""
    margin = margin_of(measure, value, n_replicates)
    if measure in _SHARES:
        estimate_text = f"{value.estimate:.1%}"
        margin_text = f"{100 * margin:.1f}"
    else:
        decimals = _DECIMALS.get(measure, _DEFAULT_DECIMALS)
        estimate_text = f"{value.estimate:,.{decimals}f}"
        margin_text = f"{margin:.{decimals}f}"
    return f"{estimate_text} ± {margin_text}" if margin > 0 else estimate_text
