"""How well the model predicts patients whose outcome it has not seen."""

from collections.abc import Callable

import numpy as np

from ipcwvar.analysis.run import Analysis
from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.cross_fitting import CrossFit
from ipcwvar.models.regression.cox import cox_survival
from ipcwvar.models.validation import Validation
from ipcwvar.survival.weights import survival_curve
from ipcwvar.threads import map_threads

FOLDS = 5


def cross_validate(analysis: Analysis, *, with_cox: bool = False) -> Validation:
    """On folds that are the same for every model."""
    training, seed = analysis.training, analysis.settings.seed
    folds = training.folds(FOLDS, seed)
    cross_fit = CrossFit(analysis.fitted.model, training, (training.tau,), seed, folds)
    survival = cross_fit.survival(training.features, np.arange(len(folds)))[0]
    return _validation(analysis, survival, folds, with_cox)


def assess(analysis: Analysis, *, with_cox: bool = False) -> Validation:
    """From the analysis's own predictions if they are out of sample, else by cross-validation."""
    if analysis.fitted.folds is None:
        return cross_validate(analysis, with_cox=with_cox)
    return _validation(analysis, analysis.survival, analysis.fitted.folds, with_cox)


def _validation(
    analysis: Analysis, survival: FloatArray, folds: IntArray, with_cox: bool
) -> Validation:
    training = analysis.training

    def by_fold(predict: Callable[[Training, FloatArray], FloatArray]) -> FloatArray:
        held = [folds == fold for fold in np.unique(folds)]
        found, survival = (
            map_threads(lambda rows: predict(training[~rows], training.features[rows]), held),
            np.empty(len(training)),
        )
        for rows, values in zip(held, found, strict=True):
            survival[rows] = values
        return survival

    baseline = by_fold(lambda rest, _: survival_curve(rest.outcome, np.array([rest.tau])))
    rivals = {"Cox model": by_fold(cox_survival)} if with_cox else {}
    return Validation(training, survival, analysis.settings.level, baseline, rivals)
