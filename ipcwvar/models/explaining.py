"""What drives a fitted model's predictions, over its cohort and for one patient.

All of it is association: setting a covariate to another value is no treatment.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.inputs.encoding import Category, Encoder
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.trained import TrainedModel
from ipcwvar.progress import tracked
from ipcwvar.seeds import generator

_SAMPLE, _MOST_LEVELS = 200, 8
_GRID = (0.05, 0.15, 0.25, 0.5, 0.75, 0.85, 0.95)  # its quartiles give the contrast


def _sample(fitted: TrainedModel) -> FloatArray:
    features = fitted.training.features
    return features[generator(fitted.seed, "sample").permutation(len(features))[:_SAMPLE]]


def _encoded(encoder: Encoder, name: Hashable, values: Sequence[Any]) -> FloatArray:
    return encoder.only(name).encode(pd.DataFrame({name: values}))[0]


def _with(features: FloatArray, columns: IntArray, values: FloatArray) -> FloatArray:
    changed = features.copy()
    changed[:, columns] = values
    return changed


def importance(fitted: TrainedModel, tau: float) -> pd.Series:
    """How far a prediction moves on average when a covariate is another patient's, ranked."""
    fit, sample = fitted.fits_to_everyone()[fitted.horizons.index(tau)], _sample(fitted)
    own, names = fit.predict(sample).survival, fitted.encoder.names

    def moves(run: slice) -> FloatArray:
        columns = [fitted.encoder.features_of(name) for name in names[run]]
        swapped = np.vstack(
            [_with(sample, at, np.roll(sample[:, at], 1, axis=0)) for at in columns]
        )
        return np.abs(fit.predict(swapped).survival.reshape(-1, len(own)) - own).mean(axis=1)

    found = np.concatenate(tracked(moves, blocks(len(names), 20)))
    return pd.Series(found, pd.Index(names, dtype=object)).sort_values(
        ascending=False, kind="stable"
    )


@dataclass(frozen=True)
class Effect:
    """The cohort's mean survival, were everyone to have each value of one covariate."""

    name: Hashable
    is_category: bool
    curve: pd.DataFrame  # value, survival, lower, upper; limits only from a posterior
    contrasts: pd.DataFrame  # value, reference, difference, lower, upper


def effect(fitted: FittedModel, name: Hashable, tau: float, level: float) -> Effect:
    assert isinstance(fitted, TrainedModel)  # Bridge: a page still passes it as a FittedModel.
    encoder, at = fitted.encoder, fitted.encoder.names.index(name)
    covariate, columns, sample = encoder.covariates[at], encoder.features_of(name), _sample(fitted)
    if isinstance(covariate, Category):
        values = fitted.profile.covariates[at].values[:_MOST_LEVELS]
        pairs = [(other, 0) for other in range(1, len(values))]
    else:
        observed = fitted.training.features[:, columns[0]]
        quantiles = np.quantile(observed, _GRID, method="nearest")
        low, high = (
            quantiles[[2, 4]] if quantiles[2] < quantiles[4] else (observed.min(), observed.max())
        )
        values = np.union1d(quantiles, [low, high]).tolist()
        pairs = [(values.index(high), values.index(low))] if high > low else []
    fit = fitted.fits_to_everyone()[fitted.horizons.index(tau)]
    averages = [fit.average(_with(sample, columns, own)) for own in _encoded(encoder, name, values)]
    curve = pd.DataFrame(
        [own.interval(level) for own in averages], columns=["survival", "lower", "upper"]
    ).clip(0, 1)
    differences = [
        (values[a], values[b], *(averages[a] - averages[b]).interval(level)) for a, b in pairs
    ]
    return Effect(
        name,
        isinstance(covariate, Category) or len(values) == 2,
        curve.assign(value=values),
        pd.DataFrame(differences, columns=["value", "reference", "difference", "lower", "upper"]),
    )


def contributions(fitted: FittedModel, patient: Patients, tau: float) -> pd.Series:
    """How much higher one patient's survival is than with the cohort's values of each covariate."""
    encoder, fit = fitted.encoder, fitted.fits_for(patient)[fitted.horizons.index(tau)]
    variants = [patient.features]
    for name, values in zip(encoder.names, fitted.usual_features, strict=True):
        variants.append(
            _with(
                np.repeat(patient.features, len(values), axis=0), encoder.features_of(name), values
            )
        )
    own, *others = np.split(
        fit.predict(np.vstack(variants)).survival, np.cumsum([len(part) for part in variants[:-1]])
    )
    found = [
        own[0] - np.average(part, weights=profile.shares)
        for part, profile in zip(others, fitted.profile.covariates, strict=True)
    ]
    return pd.Series(found, pd.Index(encoder.names, dtype=object)).sort_values(
        key=np.abs, ascending=False, kind="stable"
    )
