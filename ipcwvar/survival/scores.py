"""How well predictions match censored outcomes at the horizon."""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Calibration:
    """Groups of similar predictions, from the lowest to the highest."""

    predicted: FloatArray
    observed: FloatArray
    effective_size: FloatArray


def calibration(weights: Weights, survival: FloatArray, *, groups: int) -> Calibration:
    known = weights.known
    raw, scores = weights.raw[known], survival[known]
    edges = np.quantile(scores, np.linspace(0, 1, groups + 1)[1:-1])
    group = np.unique(np.searchsorted(edges, scores), return_inverse=True)[1]
    totals = np.bincount(group, raw)
    return Calibration(
        predicted=np.bincount(group, raw * scores) / totals,
        observed=np.bincount(group, raw * weights.known_labels) / totals,
        effective_size=totals**2 / np.bincount(group, raw**2),
    )
