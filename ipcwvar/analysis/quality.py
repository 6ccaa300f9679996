"""How well the model predicts patients whose outcome it has not seen."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ipcwvar.analysis.run import Analysis
from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError
from ipcwvar.models.cox.model import Cox
from ipcwvar.models.cross_fitting import CrossFit
from ipcwvar.models.model import Model
from ipcwvar.models.validation import Validation
from ipcwvar.survival.outcome import EVENT
from ipcwvar.survival.weights import survival_curve

FOLDS = 5  # of the cross-validation that all models share
_COX_MODELS = {model.description: model for model in (Cox(), Cox(splines=True))}
_TERMS_OF_A_SPLINE = 3


def cross_validate(analysis: Analysis, *, with_cox: bool = False) -> Validation:
    """Return the model's validation on folds that are the same for every model.

    ``with_cox`` adds the better of two Cox models as a rival: with splines, or without.
    """
    training = analysis.training
    folds = training.folds(FOLDS, analysis.settings.seed, analysis.fitted.training.order_by_values)
    survival = _out_of_fold(analysis.fitted.model, analysis, folds)
    return _validation(analysis, survival, folds, with_cox)


def assess(analysis: Analysis, *, with_cox: bool = False) -> Validation:
    """Return the validation on the model's own folds, or `cross_validate` if it has none."""
    if analysis.fitted.folds is None:
        return cross_validate(analysis, with_cox=with_cox)
    return _validation(analysis, analysis.survival_out_of_fold, analysis.fitted.folds, with_cox)


class Widths(NamedTuple):
    """The median width of the training patients' intervals, under the model and under Cox."""

    own: float
    cox: float


def widths_beside_cox(analysis: Analysis, validation: Validation) -> Widths | None:
    """Return the widths beside the validation's rival; None without one, or if both are Cox."""
    if not validation.rivals or analysis.settings.model.abilities.hazard_ratios:
        return None
    (label,) = validation.rivals

    def median_width(under_model: Analysis) -> float:
        table = under_model.predictions.patients_at(analysis.tau)
        return float((table.upper - table.lower).median())

    with suppress(InputError):
        return Widths(median_width(analysis), median_width(analysis.with_model(_COX_MODELS[label])))
    return None


def _validation(
    analysis: Analysis, survival: FloatArray, folds: IntArray, with_cox: bool
) -> Validation:
    """Return the validation of ``survival``, against simple models on the same folds."""
    training = analysis.training
    baseline = np.empty(len(training))
    for fold in np.unique(folds):
        others = training.outcome[folds != fold]
        baseline[folds == fold] = survival_curve(others, np.array([training.tau]))
    validation = Validation(training, survival, analysis.settings.level, baseline, folds=folds)
    if not with_cox:
        return validation
    with_each = replace(validation, rivals=_cox_rivals(analysis, folds))
    best = sorted(with_each.rivals, key=lambda label: with_each.gain_over(label).estimate)[:1]
    return replace(validation, rivals={label: with_each.rivals[label] for label in best})


def _cox_rivals(analysis: Analysis, folds: IntArray) -> dict[str, FloatArray]:
    """Return the held-out survival under each Cox model that can be fitted, by its label."""
    training = analysis.training
    n_events = np.count_nonzero(training.outcome.status == EVENT)
    splines_have_room = _TERMS_OF_A_SPLINE * training.features.shape[1] < n_events
    rivals = {}
    for label, model in _COX_MODELS.items():
        if model != analysis.settings.model and (splines_have_room or not model.splines):
            with suppress(InputError):
                rivals[label] = _out_of_fold(model, analysis, folds)
    return rivals


def _out_of_fold(model: Model, analysis: Analysis, folds: IntArray) -> FloatArray:
    """Return each patient's survival from a fit to the other folds."""
    training = analysis.training
    cross_fit = CrossFit(model, training, (training.tau,), analysis.settings.seed, folds)
    return np.asarray(cross_fit.survival_out_of_fold()[0])
