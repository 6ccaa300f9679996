"""Where one patient's estimate could go once a missing value is known."""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.coding import UNSEEN_LEVEL, Coding
from ipcwvar.inputs.encoding import Number
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.fitted import FittedModel


class EstimateRange(NamedTuple):
    """The lowest and the highest estimate among the likely values of one missing covariate."""

    name: Hashable
    lowest: float
    highest: float
    value_at_lowest: Any
    value_at_highest: Any


def ranges_once_known(fitted: FittedModel, patient: Patients, tau: float) -> list[EstimateRange]:
    """Return a range for each of the patient's gaps, the widest first.

    The other gaps stay averaged over. A model that fills gaps in has no ranges.
    """
    gaps = np.flatnonzero(np.isnan(patient.values[0]))
    if fitted.coding is not Coding.VALUES or not len(gaps):
        return []
    fit = fitted.fits_for(patient)[fitted.horizons.index(tau)]
    draws = fit.likely_values(patient.values)
    ranges = []
    for position in gaps.tolist():
        candidates = _candidates(fitted, position, draws[:, position])
        if not len(candidates):
            continue
        once_known = np.repeat(patient.values, len(candidates), axis=0)
        once_known[:, position] = candidates
        survival = fit.predict(once_known).survival
        covariate = fitted.encoder.covariates[position]
        values = covariate.column_of(candidates).tolist()
        low, high = survival.argmin(), survival.argmax()
        ranges.append(
            EstimateRange(covariate.name, survival[low], survival[high], values[low], values[high])
        )
    return sorted(ranges, key=lambda estimates: estimates.lowest - estimates.highest)


def _candidates(fitted: FittedModel, position: int, drawn: FloatArray) -> FloatArray:
    """Return a covariate's likely values: a number's middle 80% or so, or the levels drawn."""
    drawn = np.sort(drawn[~np.isnan(drawn)])  # one that the model does not use is not drawn
    if isinstance(fitted.encoder.covariates[position], Number):
        has_tails = len(np.unique(drawn)) > 2
        return np.unique(drawn[1:-1] if has_tails else drawn)
    levels = np.unique(drawn[drawn != UNSEEN_LEVEL])
    if (drawn == UNSEEN_LEVEL).any():  # some rare level: the commonest of them stand for all
        return np.union1d(levels, fitted.usual_features[position][:, 0])
    return levels
