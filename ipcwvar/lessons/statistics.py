"""Statistics as functions of weights on fixed data, which is all that resampling needs.

``data`` has shape (n, 2), sorted by its first column, which is the one that all but the
correlation use. ``weights`` has shape (..., n) and need not sum to 1. A statistic has
shape (...): one value for each set of weights.
"""

from collections.abc import Callable

import numpy as np

from ipcwvar.arrays import FloatArray

Statistic = Callable[[FloatArray, FloatArray], FloatArray]
TRIM = 0.2  # the share of the weight that the trimmed mean drops at each end
CORRELATION = 0.7  # of the two columns of `correlated_normals`
_LONGEST_SHORT_AXIS = 60
_ROUNDING_SLACK = 1e-12  # in a cumulative share of the weight
_SMALLEST_VARIANCE_PRODUCT = 1e-24  # a resample of one repeated row has no spread


def correlated_normals(rng: np.random.Generator, size: int) -> FloatArray:
    """Return pairs of correlated standard normals, shape (size, 2), sorted by the first."""
    first = np.sort(rng.normal(size=size))
    noise = rng.normal(size=size)
    second = CORRELATION * first + np.sqrt(1 - CORRELATION**2) * noise
    return np.column_stack([first, second])


def _weighted_means(columns: list[FloatArray], weights: FloatArray) -> FloatArray:
    """Return each column's mean under each set of weights, shape (columns, ...)."""
    *batch_shape, n = weights.shape
    # A last column of ones gets the total weight from the same matrix product.
    sums = np.array([*columns, np.ones(n)]) @ weights.reshape(-1, n).T
    means = sums[:-1] / sums[-1]
    return np.asarray(means.reshape(-1, *batch_shape))


def _cumulative_share(weights: FloatArray) -> FloatArray:
    # A matrix product is several times as fast as cumsum along a short axis.
    n = weights.shape[-1]
    if n > _LONGEST_SHORT_AXIS:
        cumulative = np.cumsum(weights, axis=-1)
    else:
        cumulative = (weights.reshape(-1, n) @ np.triu(np.ones((n, n)))).reshape(weights.shape)
    return np.asarray(cumulative / cumulative[..., -1:])


def mean(data: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted mean of the first column."""
    return np.asarray(_weighted_means([data[:, 0]], weights)[0])


def variance(data: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted variance of the first column, with n as the divisor."""
    first_moment, second_moment = _weighted_means([data[:, 0], data[:, 0] ** 2], weights)
    return np.asarray(np.maximum(second_moment - first_moment**2, 0))


def geometric_mean(data: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted geometric mean of the first column. The data must be positive."""
    return np.exp(mean(np.log(data), weights))


def correlation(data: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted Pearson correlation of the two columns."""
    x, y = data.T
    mean_x, mean_y, mean_xx, mean_yy, mean_xy = _weighted_means(
        [x, y, x * x, y * y, x * y], weights
    )
    covariance = mean_xy - mean_x * mean_y
    variance_product = (mean_xx - mean_x**2) * (mean_yy - mean_y**2)
    sd_product = np.sqrt(np.maximum(variance_product, _SMALLEST_VARIANCE_PRODUCT))
    return np.asarray(covariance / sd_product)


def quantile(data: FloatArray, weights: FloatArray, share: float) -> FloatArray:
    """Return the weighted quantile of the first column.

    It lies midway between two values where the cumulative weight hits ``share`` exactly.
    """
    cumulative = _cumulative_share(weights)
    lower_row = (cumulative >= share - _ROUNDING_SLACK).argmax(axis=-1)
    upper_row = (cumulative >= share + _ROUNDING_SLACK).argmax(axis=-1)
    return np.asarray((data[lower_row, 0] + data[upper_row, 0]) / 2)


def median(data: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the weighted median of the first column."""
    return quantile(data, weights, 0.5)


def trimmed_mean(data: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the mean of the first column over the middle 60% of the weight."""
    # Summation by parts: Σ wᵢ xᵢ = Σ Wᵢ (xᵢ − xᵢ₊₁), where W is the cumulative weight.
    cumulative_kept = _cumulative_share(weights).clip(TRIM, 1 - TRIM) - TRIM
    differences = -np.diff(data[:, 0], append=0)
    return np.asarray(cumulative_kept @ differences / (1 - 2 * TRIM))


STATISTICS: dict[str, Statistic] = {
    "mean": mean,
    "trimmed mean": trimmed_mean,
    "geometric mean": geometric_mean,
    "median": median,
    "variance": variance,
    "correlation": correlation,
}
