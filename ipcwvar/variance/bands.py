"""Simultaneous bands from resampled curves (Ben Arie and Gorfine, section 2.3).

Time is the last axis. ``resampled`` has one more axis in front than ``curve`` and ``centre``, and
its deviations from ``centre`` stand for those of ``curve`` from the truth.
"""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.variance.intervals import Interval

_SCALE_RANGE = (0.01, 0.99)  # survival is kept within it, so that no scale is 0


def ks_band(
    curve: FloatArray, centre: FloatArray, resampled: FloatArray, *, level: float
) -> Interval:
    """Return a Kolmogorov-Smirnov (KS) band around ``curve``, of one width throughout."""
    largest_deviations = np.abs(resampled - centre).max(axis=-1, keepdims=True)
    return _around(curve, _critical_value(largest_deviations, level))


def proportional_band(
    curve: FloatArray, centre: FloatArray, resampled: FloatArray, *, level: float
) -> Interval:
    """Return a band around ``curve`` whose width follows √(S(1 − S)), with S from ``centre``.

    The paper takes S from each curve itself. At n = 1,000 that is so noisy that the band comes
    out wider than the KS band.
    """
    survival = centre.clip(*_SCALE_RANGE)
    scale = np.sqrt(survival * (1 - survival))
    largest_deviations = (np.abs(resampled - centre) / scale).max(axis=-1, keepdims=True)
    return _around(curve, scale * _critical_value(largest_deviations, level))


def pointwise_intervals(
    curve: FloatArray, centre: FloatArray, resampled: FloatArray, *, level: float
) -> Interval:
    """Return intervals around ``curve`` that hold at each time alone, not at all times together."""
    return _around(curve, _critical_value(np.abs(resampled - centre), level))


def never_rising(band: Interval) -> Interval:
    """Return the band less what no falling curve inside it could reach. Coverage is unchanged."""
    lower = np.maximum.accumulate(band.lower[..., ::-1], axis=-1)[..., ::-1]
    upper = np.minimum.accumulate(band.upper, axis=-1)
    return Interval(lower, upper)


def _critical_value(deviations: FloatArray, level: float) -> FloatArray:
    # Position (B + 1) · level, which a new deviation stays below with that chance.
    return np.asarray(np.quantile(deviations, level, axis=0, method="weibull"))


def _around(curve: FloatArray, half_width: FloatArray) -> Interval:
    return Interval((curve - half_width).clip(0, 1), (curve + half_width).clip(0, 1))
