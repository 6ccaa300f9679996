"""Statistics as functions of weights on fixed data, which is all that resampling needs.

``data`` has shape (n, 2), sorted by its first column, which is the one that all but the
correlation use. ``weights`` has shape (..., n) and need not sum to 1.
"""

from collections.abc import Callable

import numpy as np

from ipcwvar.arrays import FloatArray

Statistic = Callable[[FloatArray, FloatArray], FloatArray]
TRIM = 0.2
CORRELATION = 0.7


def correlated_normals(rng: np.random.Generator, size: int) -> FloatArray:
    first, noise = np.sort(rng.normal(size=size)), rng.normal(size=size)
    return np.column_stack([first, CORRELATION * first + np.sqrt(1 - CORRELATION**2) * noise])


def _averages(columns: list[FloatArray], weights: FloatArray) -> FloatArray:
    sums = np.array([*columns, np.ones(len(columns[0]))]) @ weights.reshape(-1, weights.shape[-1]).T
    return np.asarray((sums[:-1] / sums[-1]).reshape(-1, *weights.shape[:-1]))


def _running_share(weights: FloatArray) -> FloatArray:
    # A matrix product is several times as fast as cumsum along a short axis.
    size = weights.shape[-1]
    running = (weights.reshape(-1, size) @ np.triu(np.ones((size, size)))).reshape(weights.shape)
    return np.asarray(running / running[..., -1:])


def mean(data: FloatArray, weights: FloatArray) -> FloatArray:
    return np.asarray(_averages([data[:, 0]], weights)[0])


def variance(data: FloatArray, weights: FloatArray) -> FloatArray:
    """With n as the divisor."""
    first, second = _averages([data[:, 0], data[:, 0] ** 2], weights)
    return np.asarray(np.maximum(second - first**2, 0))


def geometric_mean(data: FloatArray, weights: FloatArray) -> FloatArray:
    return np.exp(mean(np.log(data), weights))


def correlation(data: FloatArray, weights: FloatArray) -> FloatArray:
    x, y = data.T
    mx, my, xx, yy, xy = _averages([x, y, x * x, y * y, x * y], weights)
    return np.asarray((xy - mx * my) / np.sqrt(np.maximum((xx - mx**2) * (yy - my**2), 1e-24)))


def quantile(data: FloatArray, weights: FloatArray, share: float) -> FloatArray:
    """Midway between two values where the running weight hits ``share`` exactly."""
    running = _running_share(weights)
    low, high = ((running >= share + slack).argmax(axis=-1) for slack in (-1e-12, 1e-12))
    return np.asarray((data[low, 0] + data[high, 0]) / 2)


def median(data: FloatArray, weights: FloatArray) -> FloatArray:
    return quantile(data, weights, 0.5)


def trimmed_mean(data: FloatArray, weights: FloatArray) -> FloatArray:
    """Of the middle 60% of the weight, summed by parts."""
    inside = _running_share(weights).clip(TRIM, 1 - TRIM) - TRIM
    return np.asarray(inside @ -np.diff(data[:, 0], append=0) / (1 - 2 * TRIM))


STATISTICS: dict[str, Statistic] = {
    "mean": mean,
    "trimmed mean": trimmed_mean,
    "geometric mean": geometric_mean,
    "median": median,
    "variance": variance,
    "correlation": correlation,
}
