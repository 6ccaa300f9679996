"""The jackknife, the bootstrap and the infinitesimal jackknife of a plain statistic."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.lessons.statistics import STATISTICS, Statistic, correlated_normals
from ipcwvar.progress import tracked
from ipcwvar.seeds import generator
from ipcwvar.variance.bootstrap import RESAMPLES, resample_frequencies
from ipcwvar.variance.jackknife import Deletions, jackknife_variances

SAMPLES, SAMPLES_FOR_THE_TRUTH = 300, 4000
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


@dataclass(frozen=True)
class ThreeEstimators:
    values: FloatArray  # of one sample
    jackknife_influence: FloatArray
    infinitesimal_influence: FloatArray
    ratios: dict[str, FloatArray]  # over many samples: estimated variance / true variance


def three_estimators(statistic_name: str, n: int, seed: int) -> ThreeEstimators:
    statistic, rng = STATISTICS[statistic_name], generator(seed, "three")
    samples = [correlated_normals(rng, n) for _ in range(SAMPLES_FOR_THE_TRUTH)]
    true_variance = np.var([statistic(data, np.ones(n)) for data in samples], ddof=1)

    def variances(data: FloatArray) -> tuple[float, float, float]:
        return (
            jackknife_variance(leave_one_out(statistic, data)),
            float(bootstrap_values(statistic, data, rng, RESAMPLES)[1].var(ddof=1)),
            infinitesimal_variance(influence_values(statistic, data)),
        )

    ratios = np.array(tracked(variances, samples[:SAMPLES])).T / true_variance
    left_out = leave_one_out(statistic, samples[0])
    return ThreeEstimators(
        samples[0][:, 0],
        (n - 1) * (left_out.mean() - left_out),
        influence_values(statistic, samples[0]),
        dict(zip(("Jackknife", "Bootstrap", "Infinitesimal jackknife"), ratios, strict=True)),
    )
