"""Four bootstrap intervals for a plain statistic, and estimates of its bias.

Statistics go by their names in STATISTICS. ``counts`` has shape (resamples, n), and says how often
each resample drew each observation.
"""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.lessons import statistics
from ipcwvar.lessons.resampling import bootstrap_values, jackknife_variance, leave_one_out
from ipcwvar.lessons.statistics import STATISTICS, TRIM
from ipcwvar.variance.intervals import normal_quantile

LEVEL = 0.95
RESAMPLES = 199  # so that the 2.5% and 97.5% points of t are the 5th and the 195th value
NESTED_RESAMPLES = 20
# The jackknife-after-bootstrap adds Monte Carlo noise, which only very many resamples remove.
_RESAMPLES_FOR_BIAS = 40_000
_TAILS = ((1 - LEVEL) / 2, (1 + LEVEL) / 2)
_SMALLEST_SE = 1e-9  # a resample's SE can be zero, and t divides by it

Limits = tuple[float, float]
"""The lower and the upper limit of an interval."""


def _formula_se(
    statistic_name: str, data: FloatArray, counts: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Return each resample's standard error by the textbook formula for the statistic."""
    n = len(data)
    if statistic_name == "correlation":
        return (1 - statistics.correlation(data, counts) ** 2) / np.sqrt(n - 3)
    if statistic_name == "median":
        # From the slope of the quantile function. The share below the median has the SE
        # 1/(2√n), so these quantiles lie two SEs to either side.
        lower = statistics.quantile(data, counts, 0.5 - 1 / np.sqrt(n))
        upper = statistics.quantile(data, counts, 0.5 + 1 / np.sqrt(n))
        return (upper - lower) / 4
    if statistic_name == "mean":
        return np.sqrt(statistics.variance(data, counts) / (n - 1))
    # The trimmed mean's comes from the winsorized variance.
    lower = statistics.quantile(data, counts, TRIM)
    upper = statistics.quantile(data, counts, 1 - TRIM)
    winsorized = data[:, 0].clip(lower[:, None], upper[:, None])
    return _root_sum_of_squares(winsorized, counts) / np.sqrt(n * (n - 1)) / (1 - 2 * TRIM)


def _jackknife_se(
    statistic_name: str, data: FloatArray, counts: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Return each resample's standard error by leaving out each of its draws in turn."""
    n = len(data)
    counts_less_one_draw = np.maximum(counts[:, None] - np.eye(n), 0)
    left_out = STATISTICS[statistic_name](data, counts_less_one_draw)
    return _root_sum_of_squares(left_out, counts) * np.sqrt(1 - 1 / n)


def _nested_se(
    statistic_name: str, data: FloatArray, counts: FloatArray, rng: np.random.Generator
) -> FloatArray:
    """Return each resample's standard error by resampling that resample."""
    n_outer, n = counts.shape
    # The n observations that each outer resample drew, one resample after another.
    outer_draws = np.repeat(np.tile(np.arange(n), n_outer), counts.ravel().astype(int))
    outer_starts = n * np.arange(n_outer)[:, None, None]
    picks = rng.integers(n, size=(n_outer, NESTED_RESAMPLES, n))
    inner_draws = outer_draws[picks + outer_starts]
    # Each inner resample gets n bins to itself, so that one bincount tallies them all.
    first_bins = n * np.arange(n_outer * NESTED_RESAMPLES).reshape(n_outer, -1, 1)
    bins = inner_draws + first_bins
    inner_counts = np.bincount(bins.ravel(), minlength=bins.size).reshape(bins.shape)
    resampled = STATISTICS[statistic_name](data, inner_counts.astype(np.float64))
    return np.asarray(resampled.std(axis=1, ddof=1))


def _root_sum_of_squares(values: FloatArray, counts: FloatArray) -> FloatArray:
    """Return √Σ (value − mean)² over each resample's draws."""
    mean = np.average(values, axis=1, weights=counts, keepdims=True)
    return np.asarray(np.sqrt(np.sum(counts * (values - mean) ** 2, axis=1)))


STANDARD_ERRORS = {
    "formula": _formula_se,
    "nested bootstrap": _nested_se,
    "jackknife": _jackknife_se,
}


def plain_intervals(estimate: float, resampled: FloatArray) -> dict[str, Limits]:
    """Return the normal, basic and percentile intervals, from the resamples' statistics."""
    lower_quantile, upper_quantile = np.quantile(resampled, _TAILS)
    half_width = normal_quantile(LEVEL) * resampled.std(ddof=1)
    return {
        "Normal": (estimate - half_width, estimate + half_width),
        "Basic": (2 * estimate - upper_quantile, 2 * estimate - lower_quantile),
        "Percentile": (lower_quantile, upper_quantile),
    }


def all_intervals(
    statistic_name: str, data: FloatArray, se_kind: str, rng: np.random.Generator
) -> dict[str, Limits]:
    """Return the plain intervals, and one that is studentized by an SE of STANDARD_ERRORS."""
    statistic = STATISTICS[statistic_name]
    sample_counts = np.ones((1, len(data)))
    estimate = float(statistic(data, sample_counts)[0])
    counts, resampled = bootstrap_values(statistic, data, rng, RESAMPLES)

    all_counts = np.vstack([sample_counts, counts])
    standard_errors = STANDARD_ERRORS[se_kind](statistic_name, data, all_counts, rng)
    standard_errors = standard_errors.clip(min=_SMALLEST_SE)
    # The sample's bootstrap SE is better taken from the many resamples than from the nested few.
    sample_se = resampled.std(ddof=1) if se_kind == "nested bootstrap" else standard_errors[0]
    t_values = (resampled - estimate) / standard_errors[1:]
    lower_t, upper_t = np.quantile(t_values, _TAILS, method="weibull")

    intervals = plain_intervals(estimate, resampled)
    intervals["Studentized"] = (estimate - sample_se * upper_t, estimate - sample_se * lower_t)
    return intervals


@dataclass(frozen=True)
class BiasEstimates:
    """One sample's statistic, and what resampling says of its bias and mean squared error."""

    estimate: float
    bootstrap_bias: float
    bootstrap_bias_se: float  # by the jackknife-after-bootstrap
    jackknife_bias: float
    mse: float
    resampled: FloatArray  # the statistic of each resample


def estimate_bias(statistic_name: str, data: FloatArray, rng: np.random.Generator) -> BiasEstimates:
    """Return the statistic's bias by the bootstrap and by the jackknife, and its bootstrap MSE."""
    statistic = STATISTICS[statistic_name]
    n = len(data)
    estimate = float(statistic(data, np.ones(n)))
    left_out = leave_one_out(statistic, data)
    counts, resampled = bootstrap_values(statistic, data, rng, _RESAMPLES_FOR_BIAS)
    # The resamples that lack an observation are a bootstrap of the sample without it.
    lacks_observation = counts == 0
    mean_without_observation = resampled @ lacks_observation / np.sum(lacks_observation, axis=0)
    bias_without_observation = mean_without_observation - left_out
    return BiasEstimates(
        estimate=estimate,
        bootstrap_bias=float(resampled.mean() - estimate),
        bootstrap_bias_se=float(np.sqrt(jackknife_variance(bias_without_observation))),
        jackknife_bias=float((n - 1) * (left_out.mean() - estimate)),
        mse=float(np.mean((resampled - estimate) ** 2)),
        resampled=resampled,
    )
