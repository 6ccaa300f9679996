"""What drives a fitted model's predictions, over its cohort and for one patient.

All of it is association: setting a covariate to another value is no treatment.
"""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.inputs.encoding import Category
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.profile import nearest_quantiles
from ipcwvar.models.cross_fitting import row_order
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.trained import TrainedModel
from ipcwvar.progress import tracked
from ipcwvar.seeds import generator
from ipcwvar.survival.sampling import representative_rows

_SAMPLE_SIZE = 200  # training patients who stand for the cohort
_COVARIATES_AT_ONCE = 20  # whose changed samples are stacked into one prediction
_MOST_LEVELS = 8  # of a category, the commonest first
_GRID_QUANTILES = (0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95)  # of a number
_QUARTILES = [_GRID_QUANTILES.index(0.25), _GRID_QUANTILES.index(0.75)]


def importance(fitted: TrainedModel, tau: float) -> pd.Series:
    """Return, by covariate, how far a prediction moves on average with another patient's value.

    The largest comes first.
    """
    fit = fitted.fits_to_everyone()[fitted.horizons.index(tau)]
    sample = _cohort_sample(fitted)
    survival = fit.predict(sample).survival
    names = fitted.encoder.names

    def with_neighbours_values(name: Hashable) -> FloatArray:
        columns = fitted.encoder.columns_of(name, fitted.coding)
        return _with_values(sample, columns, np.roll(sample[:, columns], 1, axis=0))

    def mean_changes(block: slice) -> FloatArray:
        changed_samples = np.vstack([with_neighbours_values(name) for name in names[block]])
        changed_survival = fit.predict(changed_samples).survival.reshape(-1, len(sample))
        return np.abs(changed_survival - survival).mean(axis=1)

    changes = np.concatenate(tracked(mean_changes, blocks(len(names), _COVARIATES_AT_ONCE)))
    by_covariate = pd.Series(changes, pd.Index(names, dtype=object))
    return by_covariate.sort_values(ascending=False, kind="stable")


@dataclass(frozen=True)
class Effect:
    """The cohort's mean survival, were everyone to have each value of one covariate."""

    name: Hashable
    is_category: bool  # or a number with two values
    curve: pd.DataFrame  # value, survival, lower, upper; limits only from a posterior
    contrasts: pd.DataFrame  # value, reference, difference, lower, upper


class _Grid(NamedTuple):
    """The values that a covariate is set to, and the pairs of them that are contrasted."""

    values: list[Any]
    contrasts: list[tuple[int, int]]  # the positions of a value and of its reference


def effect(fitted: TrainedModel, name: Hashable, tau: float, level: float) -> Effect:
    """Return the effect of the covariate ``name`` on the cohort's mean survival at ``tau``."""
    encoder = fitted.encoder
    position = encoder.names.index(name)
    columns = encoder.columns_of(name, fitted.coding)
    is_category = isinstance(encoder.covariates[position], Category)
    if is_category:
        grid = _category_grid(fitted.profile.covariates[position].values)
    else:
        column = fitted.training.matrix(fitted.coding)[:, columns[0]]
        grid = _number_grid(column, fitted.training.outcome.sampling_weights)

    fit = fitted.fits_to_everyone()[fitted.horizons.index(tau)]
    sample = _cohort_sample(fitted)
    averages = [
        fit.average(_with_values(sample, columns, encoded_value))
        for encoded_value in encoder.encode_covariate(name, grid.values, fitted.coding)
    ]
    intervals = [average.interval(level) for average in averages]
    curve = pd.DataFrame(intervals, columns=["survival", "lower", "upper"]).clip(0, 1)
    contrasts = []
    for compared, reference in grid.contrasts:
        interval = (averages[compared] - averages[reference]).interval(level)
        contrasts.append((grid.values[compared], grid.values[reference], *interval))
    return Effect(
        name,
        is_category or len(grid.values) == 2,
        curve.assign(value=grid.values),
        pd.DataFrame(contrasts, columns=["value", "reference", "difference", "lower", "upper"]),
    )


def _category_grid(levels_by_frequency: list[str]) -> _Grid:
    """Return the commonest levels, each contrasted with the commonest of all."""
    levels = levels_by_frequency[:_MOST_LEVELS]
    return _Grid(levels, [(position, 0) for position in range(1, len(levels))])


def _number_grid(column: FloatArray, weights: FloatArray) -> _Grid:
    """Return quantiles, and the contrast of the quartiles, or of the extremes if those are tied."""
    is_observed = ~np.isnan(column)
    observed = column[is_observed]
    if not len(observed):
        return _Grid([0.0], [])
    quantiles = nearest_quantiles(observed, weights[is_observed], _GRID_QUANTILES)
    low, high = quantiles[_QUARTILES]
    if low == high:
        low, high = observed.min(), observed.max()
    values = np.union1d(quantiles, [low, high]).tolist()
    contrasts = [(values.index(high), values.index(low))] if high > low else []
    return _Grid(values, contrasts)


def contributions(fitted: FittedModel, patient: Patients, tau: float) -> pd.Series:
    """Return, by covariate, how much higher one patient's survival is than with usual values of it.

    The usual values are those of the cohort's profile. The largest in size comes first.
    """
    encoder = fitted.encoder
    fit = fitted.fits_for(patient)[fitted.horizons.index(tau)]
    encoded = patient.matrix(fitted.coding)
    variants = []
    for name, usual_values in zip(encoder.names, fitted.usual_features, strict=True):
        copies = np.repeat(encoded, len(usual_values), axis=0)
        variants.append(_with_values(copies, encoder.columns_of(name, fitted.coding), usual_values))

    survival = fit.predict(np.vstack([encoded, *variants])).survival
    ends = np.cumsum([len(variant) for variant in variants])
    by_variant = np.split(survival[1:], ends[:-1])
    differences = [
        survival[0] - np.average(variant_survival, weights=profile.shares)
        for variant_survival, profile in zip(by_variant, fitted.profile.covariates, strict=True)
    ]
    by_covariate = pd.Series(differences, pd.Index(encoder.names, dtype=object))
    return by_covariate.sort_values(key=np.abs, ascending=False, kind="stable")


def _cohort_sample(fitted: TrainedModel) -> FloatArray:
    """Return training patients who stand for the cohort: encoded, shuffled, and always the same."""
    features = fitted.training.matrix(fitted.coding)
    rng = generator(fitted.seed, "sample")
    shuffled = row_order(fitted.recipe, fitted.training).rows[rng.permutation(len(features))]
    weight = fitted.training.outcome.weight
    if weight is None:
        return features[shuffled[:_SAMPLE_SIZE]]
    drawn = shuffled[representative_rows(weight[shuffled], _SAMPLE_SIZE)]
    return features[rng.permutation(drawn)]  # so that a patient's copies are not neighbours


def _with_values(features: FloatArray, columns: IntArray, values: FloatArray) -> FloatArray:
    changed = features.copy()
    changed[:, columns] = values
    return changed
