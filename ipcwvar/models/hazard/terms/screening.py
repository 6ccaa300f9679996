"""Choosing among more columns than the smooth hazard has room for.

Those that stand out come first. The rest of the room is filled without looking at the outcome: the
priors are learned from the columns that are chosen, and the best of much noise would pass for
signal.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import chdtrc

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.inputs.coding import CovariateKind
from ipcwvar.models.hazard import constants
from ipcwvar.models.hazard.terms.features import count_features
from ipcwvar.models.hazard.terms.fingerprints import fingerprint_order

MOST_FEATURES = 600


def covariates_to_use(
    values: FloatArray, kinds: Sequence[CovariateKind], residuals: FloatArray
) -> IntArray:
    """Return the covariates that there is room for, in an order that their values decide."""
    order = fingerprint_order(values)
    sizes = np.array([count_features(values[:, column], kinds[column]) for column in order])
    if sizes.sum() <= MOST_FEATURES:
        return order

    p_values = np.array([_p_value(values[:, column], kinds[column], residuals) for column in order])
    queue = _standing_out_first(p_values)
    has_room = np.cumsum(sizes[queue]) <= MOST_FEATURES
    return order[np.sort(queue[has_room])]


def columns_to_bend(columns: FloatArray, residuals: FloatArray) -> IntArray:
    """Return the columns that get a bend. One stands out by its slope or by its square."""
    if columns.shape[1] <= constants.N_BENT:
        return np.arange(columns.shape[1])
    statistics = np.array([_slope_and_bend(column, residuals).max() for column in columns.T])
    p_values = 2 * chdtrc(1, statistics)  # of the larger of two
    return np.sort(_standing_out_first(p_values)[: constants.N_BENT])


def _standing_out_first(p_values: FloatArray) -> IntArray:
    """Return the positions that Benjamini and Hochberg's rule picks, best first, then the rest."""
    by_p_value = np.argsort(p_values, kind="stable")
    bounds = constants.FALSE_DISCOVERY_RATE * np.arange(1, len(p_values) + 1) / len(p_values)
    n_picked = np.max(np.flatnonzero(p_values[by_p_value] <= bounds) + 1, initial=0)
    return np.append(by_p_value[:n_picked], np.sort(by_p_value[n_picked:]))


def _slope_and_bend(column: FloatArray, residuals: FloatArray) -> FloatArray:
    """Return the chi-squared statistics of a column's slope and of its square."""
    z = ((column - column.mean()) / (column.std() or 1)).clip(-3, 3)
    shapes = np.array([z, z**2 - np.mean(z**2)])
    variances = np.sum(shapes**2, axis=1) * np.mean(residuals**2)
    return np.asarray((shapes @ residuals) ** 2 / (variances + 1e-12))


def _p_value(column: FloatArray, kind: CovariateKind, residuals: FloatArray) -> float:
    """Return the p-value of a score test that a covariate has no effect."""
    is_observed = ~np.isnan(column)
    if not is_observed.any():
        return 1
    observed = column[is_observed]
    residuals = residuals[is_observed] - residuals[is_observed].mean()
    if kind != CovariateKind.CATEGORY:
        return float(chdtrc(1, _slope_and_bend(observed, residuals)[0]))
    _, level, counts = np.unique(observed, return_inverse=True, return_counts=True)
    statistic = np.sum(np.bincount(level, residuals) ** 2 / counts) / (np.var(residuals) + 1e-12)
    return float(chdtrc(max(len(counts) - 1, 1), statistic))
