"""How much each covariate predicts by itself. A leak usually stands out as the strongest."""

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.inputs.coding import Coding, CovariateKind
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import generator
from ipcwvar.variance.discrimination import share_below

_MOST_PATIENTS = 5000  # with these, an AUC is known to about 0.01
_FOLDS = 5


def auc_of_each_covariate(training: Training, encoder: Encoder) -> dict[str, float]:
    """Return each covariate's AUC for the event by the horizon, from 0.5 to 1, the highest first.

    Patients are weighted for censoring. The result is empty if all of them fared alike.
    """
    rng = generator(0, "strength")
    rows = rng.permutation(training.weights.known)[:_MOST_PATIENTS]
    has_event = ~training.weights.event_free[rows]
    weights = training.weights.raw[rows]
    if has_event.all() or not has_event.any():
        return {}

    aucs = {}
    columns = training.matrix(Coding.VALUES)[rows].T
    for covariate, values in zip(encoder.covariates, columns, strict=True):
        levels, distinct = pd.factorize(values, use_na_sentinel=False)
        if covariate.kind is CovariateKind.CATEGORY and len(distinct) > 2:
            auc = weighted_auc(_held_out_risk(levels, has_event, weights), has_event, weights)
            aucs[str(covariate.name)] = max(auc, 0.5)
        else:
            scores = (
                levels if len(distinct) <= 2 else np.nan_to_num(values, nan=np.nanmedian(values))
            )
            auc = weighted_auc(scores, has_event, weights)
            aucs[str(covariate.name)] = max(auc, 1 - auc)
    return dict(sorted(aucs.items(), key=lambda entry: -entry[1]))


def weighted_auc(scores: FloatArray | IntArray, has_event: BoolArray, weights: FloatArray) -> float:
    """Return the chance that a patient with the event outscores one without. A tie counts half.

    scikit-learn's takes many times as long, most of it to check its arguments.
    """
    _, ranks = np.unique(scores, return_inverse=True)
    controls_below = share_below(ranks, weights * ~has_event)
    return float(np.average(controls_below, weights=weights * has_event))


def _held_out_risk(levels: IntArray, has_event: BoolArray, weights: FloatArray) -> FloatArray:
    """Return the risk in each patient's level among other patients, lest rare levels flatter."""
    folds = np.arange(len(levels)) % _FOLDS
    overall_risk = np.average(has_event, weights=weights)
    one_patient = weights.mean()  # of the overall risk, added to every level
    risk = np.empty(len(levels))
    for fold in range(_FOLDS):
        weights_of_others = weights * (folds != fold)
        events = np.bincount(levels, weights_of_others * has_event) + one_patient * overall_risk
        sizes = np.bincount(levels, weights_of_others) + one_patient
        risk[folds == fold] = (events / sizes)[levels[folds == fold]]
    return risk
