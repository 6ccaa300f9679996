"""How well the model predicts patients whose outcome it has not seen."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.held_out import training_survival
from ipcwvar.registry.analysis import Analysis, Plan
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


def cross_validate(plan: Plan) -> Quality:
    """On folds that are the same for every model."""
    folds = plan.training.folds(FOLDS, plan.settings.seed)
    return _quality(
        plan, training_survival(plan.model, plan.training, plan.settings.seed, folds), folds
    )


def assess(analysis: Analysis) -> Quality:
    """From the analysis's own scores if they are out of sample, else by cross-validation."""
    plan = analysis.plan
    if plan.folds is None:
        return cross_validate(plan)
    return _quality(plan, analysis.results.estimate.survival[plan.cohort.fitted_rows], plan.folds)


def _quality(plan: Plan, survival: FloatArray, folds: np.ndarray) -> Quality:
    training, weights = plan.training, plan.training.weights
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
