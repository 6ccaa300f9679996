"""The jackknife, the bootstrap and the infinitesimal jackknife of a plain statistic."""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.lessons.statistics import Statistic
from ipcwvar.variance.bootstrap import resample_frequencies
from ipcwvar.variance.jackknife import Deletions, jackknife_variances

_NUDGE = 1e-5


def leave_one_out(statistic: Statistic, data: FloatArray) -> FloatArray:
    return statistic(data, 1 - np.eye(len(data)))


def jackknife_variance(left_out: FloatArray) -> float:
    """((n−1)/n) Σ (θ₋ᵢ − their mean)²."""
    size = len(left_out)
    singly = Deletions(np.arange(size), np.full(size, 1 / size), 1 - 1 / size)
    refits = [(slice(None), left_out[:, None])]
    return float(jackknife_variances(left_out.mean(keepdims=True), singly, refits).naive[0])


def influence_values(statistic: Statistic, data: FloatArray) -> FloatArray:
    """Uᵢ: the statistic's slope as weight moves from everyone to observation i."""
    towards = _NUDGE * (len(data) * np.eye(len(data)) - 1)
    return (statistic(data, 1 + towards) - statistic(data, 1 - towards)) / (2 * _NUDGE)


def infinitesimal_variance(influence: FloatArray) -> float:
    return float(np.sum(influence**2) / len(influence) ** 2)


def bootstrap_values(
    statistic: Statistic, data: FloatArray, rng: np.random.Generator, count: int
) -> tuple[FloatArray, FloatArray]:
    """The resamples' frequencies, and the statistic of each."""
    frequencies = resample_frequencies(rng, count, len(data)).astype(np.float64)
    return frequencies, statistic(data, frequencies)
