"""The jackknife, the bootstrap and the infinitesimal jackknife of a plain statistic."""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.lessons.statistics import Statistic
from ipcwvar.variance.bootstrap import resample_frequencies
from ipcwvar.variance.jackknife import Deletions, jackknife_variances

_STEP = 1e-5  # of the central difference that gives an influence


def leave_one_out(statistic: Statistic, data: FloatArray) -> FloatArray:
    """Return the statistic without each observation in turn, shape (n,)."""
    return statistic(data, 1 - np.eye(len(data)))


def jackknife_variance(left_out: FloatArray) -> float:
    """Return the jackknife variance ((n−1)/n) Σ (θ₋ᵢ − their mean)² of leave-one-out values."""
    n = len(left_out)
    one_at_a_time = Deletions(np.arange(n), np.full(n, 1 / n), 1 - 1 / n)
    refits = [(slice(None), left_out[:, None])]
    variances = jackknife_variances(left_out.mean(keepdims=True), one_at_a_time, refits)
    return float(variances.naive[0])


def influence_values(statistic: Statistic, data: FloatArray) -> FloatArray:
    """Return each Uᵢ: the statistic's slope as weight moves from everyone to observation i."""
    n = len(data)
    weight_shifts = _STEP * (n * np.eye(n) - 1)
    return (statistic(data, 1 + weight_shifts) - statistic(data, 1 - weight_shifts)) / (2 * _STEP)


def influence_of_a_copy(statistic: Statistic, data: FloatArray) -> FloatArray:
    """Return each Uᵢ from one more copy of observation i, for a statistic that has no slope."""
    n = len(data)
    return (n + 1) * (statistic(data, 1 + np.eye(n)) - statistic(data, np.ones(n)))


def infinitesimal_variance(influence: FloatArray) -> float:
    """Return the infinitesimal jackknife variance Σ Uᵢ² / n² of the influence values."""
    return float(np.sum(influence**2) / len(influence) ** 2)


def bootstrap_values(
    statistic: Statistic, data: FloatArray, rng: np.random.Generator, n_resamples: int
) -> tuple[FloatArray, FloatArray]:
    """Return the counts of each resample, shape (resamples, n), and the statistic of each."""
    counts = resample_frequencies(rng, n_resamples, len(data)).astype(np.float64)
    return counts, statistic(data, counts)
