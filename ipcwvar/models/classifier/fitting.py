"""Fitting a user's scikit-learn classifier, reproducibly."""

from typing import Any

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray


def fit_classifier(
    classifier: Any, features: FloatArray, labels: BoolArray, seed: int, **fit_options: Any
) -> Any:
    """A fitted, seeded copy; or the one label there is, which many classifiers refuse to learn."""
    from sklearn.base import clone

    if labels.all() or not labels.any():
        return float(labels[0])
    copy = clone(classifier)
    seeds = {name: seed for name in copy.get_params() if name.split("__")[-1] == "random_state"}
    return copy.set_params(**seeds).fit(features, labels.astype(int), **fit_options)


def classifier_survival(fitted: Any, patients: FloatArray) -> FloatArray:
    if isinstance(fitted, float):
        return np.full(len(patients), fitted)
    if hasattr(fitted, "predict_proba"):
        return np.asarray(fitted.predict_proba(patients)[:, 1], dtype=np.float64)
    return np.asarray(fitted.predict(patients), dtype=np.float64)
