"""How well the model predicts patients whose outcome it has not seen."""

from collections.abc import Callable

import numpy as np

from ipcwvar.analysis.run import Analysis
from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.cross_fitting import CrossFit
from ipcwvar.models.regression.cox import cox_survival
from ipcwvar.models.validation import Validation
from ipcwvar.survival.weights import survival_curve
from ipcwvar.threads import map_threads

FOLDS = 5  # of the cross-validation that all models share


def cross_validate(analysis: Analysis, *, with_cox: bool = False) -> Validation:
    """Return the model's validation on folds that are the same for every model.

    ``with_cox`` adds a plain Cox model as a rival.
    """
    training = analysis.training
    seed = analysis.settings.seed
    folds = training.folds(FOLDS, seed)
    cross_fit = CrossFit(analysis.fitted.model, training, (training.tau,), seed, folds)
    encoded = training.matrix(analysis.fitted.coding)
    (survival,) = cross_fit.survival(encoded, np.arange(len(training)))
    return _validation(analysis, survival, folds, with_cox)


def assess(analysis: Analysis, *, with_cox: bool = False) -> Validation:
    """Return the validation of the analysis's predictions, or `cross_validate` if in sample."""
    if analysis.fitted.folds is None:
        return cross_validate(analysis, with_cox=with_cox)
    return _validation(analysis, analysis.survival, analysis.fitted.folds, with_cox)


def _validation(
    analysis: Analysis, survival: FloatArray, folds: IntArray, with_cox: bool
) -> Validation:
    """Return the validation of ``survival``, against simple models on the same folds."""
    training = analysis.training
    baseline = _out_of_fold(_kaplan_meier_survival, training, folds)
    rivals = {"Cox model": _out_of_fold(cox_survival, training, folds)} if with_cox else {}
    return Validation(training, survival, analysis.settings.level, baseline, rivals)


def _kaplan_meier_survival(training: Training, features: FloatArray) -> FloatArray:
    (survival,) = survival_curve(training.outcome, np.array([training.tau]))
    return np.full(len(features), survival)


def _out_of_fold(
    fit_and_predict: Callable[[Training, FloatArray], FloatArray],
    training: Training,
    folds: IntArray,
) -> FloatArray:
    """Return each patient's survival from a fit to the other folds."""

    def predict_fold(is_held_out: BoolArray) -> FloatArray:
        return fit_and_predict(training[~is_held_out], training.features[is_held_out])

    masks = [folds == fold for fold in np.unique(folds)]
    survival = np.empty(len(training))
    for is_held_out, fold_survival in zip(masks, map_threads(predict_fold, masks), strict=True):
        survival[is_held_out] = fold_survival
    return survival
