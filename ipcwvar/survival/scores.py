"""How well predictions match censored outcomes at the horizon."""

from ipcwvar.arrays import FloatArray
from ipcwvar.survival.weights import Weights


def brier_score(weights: Weights, survival: FloatArray) -> float:
    """Return the weighted Brier score Σ wᵢ (yᵢ − pᵢ)², which the thesis calls IPCW-MSE."""
    return float(weights.normalised @ (weights.event_free - survival) ** 2)
