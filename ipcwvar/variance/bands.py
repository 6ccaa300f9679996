"""Simultaneous bands from resampled curves (Ben Arie and Gorfine, section 2.3).

Time is the last axis. ``resampled`` has one more axis in front than ``curve`` and ``centre``, and
its deviations from ``centre`` stand for those of ``curve`` from the truth.
"""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.variance.intervals import Interval


def _binomial_scale(survival: FloatArray) -> FloatArray:
    inside = survival.clip(0.01, 0.99)
    return np.sqrt(inside * (1 - inside))


def _critical(deviations: FloatArray, level: float) -> FloatArray:
    # Position (B + 1) · level, which a new deviation stays below with that chance.
    return np.asarray(np.quantile(deviations, level, axis=0, method="weibull"))


def _around(curve: FloatArray, half_width: FloatArray) -> Interval:
    return Interval((curve - half_width).clip(0, 1), (curve + half_width).clip(0, 1))


def ks_band(
    curve: FloatArray, centre: FloatArray, resampled: FloatArray, *, level: float
) -> Interval:
    """Of one width throughout."""
    largest = np.abs(resampled - centre).max(axis=-1, keepdims=True)
    return _around(curve, _critical(largest, level))


def proportional_band(
    curve: FloatArray, centre: FloatArray, resampled: FloatArray, *, level: float
) -> Interval:
    """As wide as √(S(1 − S)), with S from ``centre``.

    The paper takes S from each curve itself. At n = 1,000 that is so noisy that the band comes
    out wider than the KS band.
    """
    scale = _binomial_scale(centre)
    largest = (np.abs(resampled - centre) / scale).max(axis=-1, keepdims=True)
    return _around(curve, scale * _critical(largest, level))


def pointwise_intervals(
    curve: FloatArray, centre: FloatArray, resampled: FloatArray, *, level: float
) -> Interval:
    return _around(curve, _critical(np.abs(resampled - centre), level))


def never_rising(band: Interval) -> Interval:
    """Cut off what no falling curve inside the band could reach. Coverage is unchanged."""
    lower = np.maximum.accumulate(band.lower[..., ::-1], axis=-1)[..., ::-1]
    return Interval(lower, np.minimum.accumulate(band.upper, axis=-1))
