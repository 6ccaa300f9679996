"""Judging a simulation's measures, with allowance for their Monte Carlo error."""

from collections.abc import Mapping

import numpy as np

from ipcwvar.simulation.smooth_statistics import Value

# The grades of the thesis's Figure 3.2 end at 10% and 20%. These apply them to a rounded MRB.
_GOOD_BELOW = 10.5
_FAIR_BELOW = 20.5


def grade(mrb: float) -> str:
    """Return "good", "fair" or "poor" for a mean relative bias in percent, as the thesis does."""
    if abs(mrb) < _GOOD_BELOW:
        return "good"
    if abs(mrb) < _FAIR_BELOW:
        return "fair"
    return "poor"


def is_settled(mrb: Value) -> bool:
    """Return whether a mean relative bias has the same grade throughout its margin."""
    smallest, largest = _size_limits(mrb)
    return grade(smallest) == grade(largest)


def mrb_text(mrb: Value, unit: str = "%") -> str:
    """Return a mean relative bias with its margin, in whole points: "−4% ±3"."""
    text = f"{round(mrb.estimate):+d}{unit}".replace("-", "−")
    if not np.isfinite(mrb.margin):
        return text
    return f"{text}\N{NO-BREAK SPACE}±{max(round(mrb.margin), 1)}"


def closest_to_zero(values: Mapping[str, Value]) -> list[str]:
    """Return the name whose value is closest to zero, then any that are level with it.

    A value drops out if another is closer to zero throughout both their margins. That holds
    whatever the correlation of their errors. Values that are missing are left out.
    """
    names = [name for name, value in values.items() if np.isfinite(value.estimate)]
    if not names:
        return []
    names.sort(key=lambda name: abs(values[name].estimate))
    surely_reached = min(_size_limits(values[name])[1] for name in names)
    return [name for name in names if _size_limits(values[name])[0] <= surely_reached]


def _size_limits(value: Value) -> tuple[float, float]:
    """Return the least and the greatest distance from zero that lie within a value's margin."""
    margin = float(np.nan_to_num(value.margin))
    size = abs(value.estimate)
    return max(size - margin, 0), size + margin
