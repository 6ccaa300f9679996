"""How well predictions match censored outcomes at the horizon."""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.survival.weights import Weights


def brier_score(weights: Weights, survival: FloatArray) -> float:
    """Σ wᵢ (yᵢ − pᵢ)², the thesis's IPCW-MSE."""
    return float(weights.normalised @ (weights.event_free - survival) ** 2)


def area_under_curve(weights: Weights, survival: FloatArray) -> float:
    """The chance that a patient with the event scores below an event-free one; ties count half."""
    rank = np.unique(survival, return_inverse=True)[1]
    cases = np.bincount(rank, weights.raw * ~weights.event_free)
    controls = np.bincount(rank, weights.raw * weights.event_free)
    pairs = cases.sum() * controls.sum()
    return float(controls @ (np.cumsum(cases) - cases / 2) / pairs) if pairs else np.nan
