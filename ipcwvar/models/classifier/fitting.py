"""Fitting a user's scikit-learn classifier reproducibly, with or without the censoring weights."""

import functools
import inspect
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.training import Training


def fit_classifier(
    classifier: Any, features: FloatArray, labels: BoolArray, seed: int, **fit_options: Any
) -> Any:
    """Return a fitted copy of ``classifier``, with every ``random_state`` in it set to ``seed``.

    If all labels agree, return that label as a float, since many classifiers refuse such data.
    """
    from sklearn import clone, config_context

    if labels.all() or not labels.any():
        return float(labels[0])
    copy = clone(classifier)
    seeds = {name: seed for name in copy.get_params() if name.split("__")[-1] == "random_state"}
    seeded = copy.set_params(**seeds)
    # The weights go straight to the last step, whatever routing the user has chosen for their own.
    with config_context(enable_metadata_routing=False):
        return seeded.fit(features, labels.astype(int), **fit_options)


def fit_weighted(
    classifier: Any, training: Training, seed: int, keep: BoolArray | slice = slice(None)
) -> Any:
    """Return what `fit_classifier` does, with the censoring weights as sample weights.

    It learns from the rows with a known label, or from those of them that ``keep`` selects.
    """
    weights = training.weights
    rows = weights.known[keep]
    fit_options = {_weight_keyword(classifier): weights.raw[rows]}
    with single_threaded():
        return fit_classifier(
            classifier, training.features[rows], weights.event_free[rows], seed, **fit_options
        )


def classifier_survival(fitted: Any, patients: FloatArray) -> FloatArray:
    """Return each patient's survival probability, from what `fit_classifier` returned."""
    if isinstance(fitted, float):
        return np.full(len(patients), fitted)
    if hasattr(fitted, "predict_proba"):
        return np.asarray(fitted.predict_proba(patients)[:, 1], dtype=np.float64)
    return np.asarray(fitted.predict(patients), dtype=np.float64)


def single_threaded() -> AbstractContextManager[object]:
    """Return a context in which OpenMP uses one thread.

    Refits already run side by side, and small fits are slower on several threads.
    """
    return _openmp().limit(limits=1)


@functools.cache
def _openmp() -> ThreadpoolController:
    import sklearn.ensemble  # noqa: F401  (loads the OpenMP library that is to be limited)

    return ThreadpoolController().select(user_api="openmp")


def _weight_keyword(classifier: Any) -> str:
    """Return the keyword by which ``fit`` takes sample weights; in a pipeline, its last step's."""
    if hasattr(classifier, "steps"):
        step_name, last_step = classifier.steps[-1]
        return f"{step_name}__{_weight_keyword(last_step)}"
    if (
        hasattr(classifier, "predict_proba")
        and "sample_weight" in inspect.signature(classifier.fit).parameters
    ):
        return "sample_weight"
    raise InputError(
        f"{type(classifier).__name__} must take sample weights and predict probabilities. "
        "Choose a classifier that does, or bag it with IPCWBagging(estimator=...)."
    )
