"""What drives risk in a cohort, and who is on which side of a threshold."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.analysis.run import Analysis
from ipcwvar.models.explaining import Effect, effect, importance
from ipcwvar.progress import portion, tracked

MOST_EFFECTS = 6  # that are worked out unasked

# Where a patient's risk lies against a threshold.
ABOVE = "Surely above"
UNDECIDED = "Undecided"
BELOW = "Surely below"
SIDES = (ABOVE, UNDECIDED, BELOW)

_THRESHOLD_STEPS = 20  # of five points each
_LOWEST_THRESHOLD = 0.05
_HIGHEST_THRESHOLD = 0.95

# Rough shares of the time, for the progress bar.
_IMPORTANCE_SHARE = 0.4
_EFFECTS_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Drivers:
    """The covariates that move a cohort's predictions most, and how they do."""

    importance: pd.Series  # by covariate, the largest first
    effects: list[Effect]  # of the first few


def find_drivers(analysis: Analysis) -> Drivers:
    """Return each covariate's importance, and the effects of the most important."""

    def effect_of(name: Hashable) -> Effect:
        return effect(analysis.fitted, name, analysis.tau, analysis.settings.level)

    with portion(_IMPORTANCE_SHARE):
        ranked = importance(analysis.fitted, analysis.tau)
    with portion(_EFFECTS_SHARE):
        effects = tracked(effect_of, list(ranked.index[:MOST_EFFECTS]))
    return Drivers(ranked, effects)


def sides_of(table: pd.DataFrame, threshold: float) -> pd.Series:
    """Return on which of `SIDES` of a threshold of risk each patient's whole interval lies.

    ``table`` has the columns survival, lower and upper. A patient without an interval is
    undecided, and one without an estimate gets NaN.
    """
    lowest_risk = 1 - table.upper
    highest_risk = 1 - table.lower
    sides = np.select(
        [lowest_risk > threshold, highest_risk < threshold], [ABOVE, BELOW], UNDECIDED
    )
    return pd.Series(sides, table.index).where(table.survival.notna())


def usual_threshold(analysis: Analysis) -> float:
    """Return the cohort's risk to the nearest five points, as a threshold to start from."""
    risk = 1 - analysis.cohort_survival
    rounded = round(_THRESHOLD_STEPS * risk) / _THRESHOLD_STEPS
    return float(np.clip(rounded, _LOWEST_THRESHOLD, _HIGHEST_THRESHOLD))
