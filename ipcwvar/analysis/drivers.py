"""What drives risk in a cohort, and who is on which side of a threshold."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ipcwvar.analysis.run import Analysis
from ipcwvar.models.explaining import Effect, effect, importance
from ipcwvar.progress import portion, tracked

MOST_EFFECTS = 6
SIDES = ABOVE, UNDECIDED, BELOW = "Surely above", "Undecided", "Surely below"


@dataclass(frozen=True, eq=False)
class Drivers:
    importance: pd.Series  # by covariate, the largest first
    effects: list[Effect]  # of the first few


def find_drivers(analysis: Analysis) -> Drivers:
    fitted, tau, level = analysis.fitted, analysis.tau, analysis.settings.level
    with portion(0.4):
        ranked = importance(fitted, tau)
    with portion(0.6):
        return Drivers(
            ranked,
            tracked(
                lambda name: effect(fitted, name, tau, level), list(ranked.index[:MOST_EFFECTS])
            ),
        )


def sides_of(table: pd.DataFrame, threshold: float) -> pd.Series:
    """Where each patient's whole interval of risk lies. Without an interval, it is undecided."""
    sides = np.select(
        [1 - table.upper > threshold, 1 - table.lower < threshold], [ABOVE, BELOW], UNDECIDED
    )
    return pd.Series(sides, table.index).where(table.survival.notna())


def usual_threshold(analysis: Analysis) -> float:
    """The cohort's own risk, to the nearest five points."""
    return float(np.clip(round(20 * (1 - analysis.cohort_survival)) / 20, 0.05, 0.95))
