"""A simulation's measures as text."""

import numpy as np

from ipcwvar.simulation.measures import COVERAGES, margin_of
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.wording import share_text

_DECIMALS = {"mrb": 1, "trees": 0, "cv": 2}
_DEFAULT_DECIMALS = 4
_SHARES = (*COVERAGES, "negative_share", "nan_share", "failed")


def format_value(measure: str, value: Value, n_replicates: int) -> str:
    """Return a measure's estimate ± its 95% margin of Monte Carlo error; "" if there is none.

    A share whose margin would pass 0% or 100% has its limits instead.
    """
    if not np.isfinite(value.estimate):
        return ""
    margin = margin_of(measure, value, n_replicates)
    if measure in _SHARES:
        estimate_text = f"{value.estimate:.1%}"
        if estimate_text in ("0.0%", "100.0%") and 0 < value.estimate < 1:
            estimate_text = share_text(value.estimate)
        lower, upper = value.estimate - margin, value.estimate + margin
        if lower < 0 or upper > 1:
            return f"{estimate_text} ({100 * max(lower, 0):.1f} to {100 * min(upper, 1):.1f})"
        margin_text = f"{100 * margin:.1f}"
    else:
        decimals = _DECIMALS.get(measure, _DEFAULT_DECIMALS)
        estimate_text = f"{value.estimate:z,.{decimals}f}"
        margin_text = f"{margin:.{decimals}f}"
    return f"{estimate_text} ± {margin_text}" if margin > 0 else estimate_text
