"""One patient's whole curve, with pointwise intervals and a simultaneous band."""

from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.models.estimate import Estimate
from ipcwvar.seeds import generator
from ipcwvar.variance.intervals import normal_quantile

_N_DRAWS = 4000
_N_USUAL_TIMES = 48


def usual_times(horizons: Sequence[float], start: float = 0) -> FloatArray:
    """Return evenly spaced times from ``start`` to the last horizon, and the horizons too."""
    return np.union1d(np.linspace(start, horizons[-1], _N_USUAL_TIMES + 1)[1:-1], horizons)


def curve_with_band(
    grid: FloatArray,
    horizons: Sequence[float],
    estimate_at: Callable[[float], Estimate],
    loadings: FloatArray,
    level: float,
    margin_per_z: float,
) -> pd.DataFrame:
    """Return the columns time, survival, lower, upper, band_lower and band_upper.

    ``grid`` has the times, the horizons among them. ``estimate_at(z)`` gives the estimates there,
    with limits z SDs away. ``loadings`` has a row for each time: its error, on independent normals.
    """
    z = normal_quantile(level)
    pointwise = estimate_at(z)
    band = estimate_at(max(_simultaneous_z(loadings, level), z))
    at_horizons = np.searchsorted(grid, horizons)
    lower = _never_rising(pointwise.lower, at_horizons)
    upper = _never_rising(pointwise.upper, at_horizons)

    # A curve that stays within the band falls, so it also stays within these.
    lowest = np.maximum.accumulate(band.lower[::-1])[::-1]
    highest = np.minimum.accumulate(band.upper)
    margin = margin_per_z * z
    columns = {
        "time": grid,
        "survival": _never_rising(pointwise.survival, at_horizons),
        "lower": lower,
        "upper": upper,
        "band_lower": np.minimum((lowest - margin).clip(min=0), lower),
        "band_upper": np.maximum((highest + margin).clip(max=1), upper),
    }
    return pd.DataFrame(columns)


def root_of(covariance: FloatArray) -> FloatArray:
    """Return the matrix that turns gradients into loadings on independent standard normals."""
    variances, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(variances.clip(min=0)))


def _simultaneous_z(loadings: FloatArray, level: float) -> float:
    """Return the quantile of the largest standardised error over all times."""
    standardised = loadings / np.linalg.norm(loadings, axis=1, keepdims=True).clip(min=1e-300)
    root = root_of(standardised @ standardised.T)
    errors = generator(0, "band").normal(size=(_N_DRAWS, len(root))) @ root.T
    return float(np.quantile(np.abs(errors).max(axis=1), level))


def _never_rising(curve: FloatArray, at_horizons: IntArray) -> FloatArray:
    """Return the curve sorted at the horizons, as their intervals are, and kept between those."""
    anchors = np.concatenate([[1], -np.sort(-curve[at_horizons]), [0]])
    n_horizons_before = np.searchsorted(at_horizons, np.arange(len(curve)))
    curve = curve.clip(anchors[n_horizons_before + 1], anchors[n_horizons_before])
    curve[at_horizons] = anchors[1:-1]
    return np.minimum.accumulate(curve)
