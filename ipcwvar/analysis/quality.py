"""How well the model predicts patients whose outcome it has not seen."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.analysis.run import Analysis
from ipcwvar.arrays import FloatArray
from ipcwvar.data.training import Training
from ipcwvar.models.cross_fitting import CrossFit
from ipcwvar.survival.scores import Calibration, area_under_curve, brier_score, calibration
from ipcwvar.survival.weights import survival_curve

FOLDS = 5


@dataclass(frozen=True)
class Quality:
    brier: float
    kaplan_meier_brier: float  # of giving everyone the cohort's survival, on the same folds
    auc: float
    calibration: Calibration

    def __str__(self) -> str:
        gain = 1 - self.brier / self.kaplan_meier_brier if self.kaplan_meier_brier else 0
        return (
            f"Out of sample, the Brier score is {self.brier:.4f}, which is {abs(gain):.1%}"
            f" {'better' if gain >= 0 else 'worse'} than Kaplan-Meier's"
            f" {self.kaplan_meier_brier:.4f}. "
            + (f"The AUC at the horizon is {self.auc:.3f}." if np.isfinite(self.auc) else "")
        ).strip()


def cross_validate(analysis: Analysis) -> Quality:
    """On folds that are the same for every model."""
    training, seed = analysis.training, analysis.settings.seed
    folds = training.folds(FOLDS, seed)
    cross_fit = CrossFit(analysis.fitted.model, training, (training.tau,), seed, folds)
    return _quality(
        training, cross_fit.survival(training.features, np.arange(len(folds)))[0], folds
    )


def assess(analysis: Analysis) -> Quality:
    """From the analysis's own predictions if they are out of sample, else by cross-validation."""
    if analysis.fitted.folds is None:
        return cross_validate(analysis)
    return _quality(analysis.training, analysis.survival, analysis.fitted.folds)


def _quality(training: Training, survival: FloatArray, folds: np.ndarray) -> Quality:
    weights = training.weights
    baseline = np.empty(len(training))
    for fold in np.unique(folds):
        rest = training.outcome[folds != fold]
        baseline[folds == fold] = survival_curve(rest, np.array([training.tau]))
    groups = int(np.clip(weights.effective_size // 60, 3, 10))
    return Quality(
        brier_score(weights, survival),
        brier_score(weights, baseline),
        area_under_curve(weights, survival),
        calibration(weights, survival, groups=groups),
    )
