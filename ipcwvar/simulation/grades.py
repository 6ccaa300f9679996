"""Judging a simulation's measures, with allowance for their Monte Carlo error."""

import math
from collections.abc import Mapping

import numpy as np

from ipcwvar.simulation.measures import limits_of, margin_of
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.wording import share_text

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
    """Return a mean relative bias where there is little room, in whole points: "−4% ±3"."""
    text = f"{round(mrb.estimate):+d}{unit}".replace("-", "−")
    return f"{text}\N{NO-BREAK SPACE}{_margin_text(mrb)}".strip()


def width_text(mrb: Value) -> str:
    """Return a mean relative bias in words: "4% too narrow (±3)"."""
    size = round(abs(mrb.estimate))
    words = f"{size}% too {'wide' if mrb.estimate > 0 else 'narrow'}" if size else "0% off"
    margin = _margin_text(mrb)
    return f"{words}\N{NO-BREAK SPACE}({margin})" if margin else words


def coverage_text(coverage: Value, n_replicates: int) -> str:
    """Return a coverage with its margin, as "92% (±4)"; or with limits, where that passes 100%."""
    margin = margin_of("coverage", coverage, n_replicates)
    text = share_text(coverage.estimate)
    if not np.isfinite(margin):
        return text
    points = max(round(100 * margin), 1)
    shown = round(100 * coverage.estimate)
    margin_text = f"±{points}"
    if shown + points > 100 or shown - points < 0:
        lower, upper = limits_of("coverage", coverage, n_replicates)
        margin_text = f"{math.floor(100 * lower)}–{math.ceil(100 * upper)}"
    return f"{text}\N{NO-BREAK SPACE}({margin_text})"


def _margin_text(mrb: Value) -> str:
    return f"±{max(round(mrb.margin), 1)}" if np.isfinite(mrb.margin) else ""


def closest_to_zero(values: Mapping[str, Value]) -> list[str]:
    """Return the name whose value is closest to zero, then any that are too close to call.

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
