"""The public functions for whole curves."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.errors import InputError, look_up
from ipcwvar.models.cohort_curve import CohortCurve, estimate_cohort_curve
from ipcwvar.models.curve_learners import CURVE_MODELS, FunctionCurves
from ipcwvar.models.encoding import Encoder, as_frame
from ipcwvar.models.ensemble_bootstrap import REFITS, RESAMPLES, CurveLearner, ensemble_bootstrap
from ipcwvar.models.estimator_base import align_columns, read_outcome
from ipcwvar.models.training import Training
from ipcwvar.seeds import settle_seed
from ipcwvar.survival.outcome import as_outcome


def cohort_curve(
    y: Any,
    tau: float,
    *,
    level: float = 0.95,
    competing_events: Collection[float] = (),
    random_state: Any = None,
) -> CohortCurve:
    """Kaplan-Meier and the restricted mean to ``tau``, by the perturbation bootstrap (McCaw, 2024).

    ``y`` is as for the estimators. The result has the frames ``curve`` and ``summary``.
    """
    return estimate_cohort_curve(
        as_outcome(y, competing_events), tau, level, settle_seed(random_state)
    )


def survival_curves(
    model: str | CurveLearner | Callable[..., Any],
    X: Any,
    y: Any,
    X_new: Any,
    times: Any,
    *,
    level: float = 0.95,
    n_refits: int = REFITS,
    n_resamples: int = RESAMPLES,
    competing_events: Collection[float] = (),
    random_state: Any = None,
) -> pd.DataFrame:
    """Curves of new patients with simultaneous bands, by the ensemble bootstrap.

    Parameters
    ----------
    model : "trees", "weibull", "loglogistic", "coxtime", a `CoxTime`, or a function
        A function is called as ``f(train, validation, X_new, times, seed)``, where the first two
        are pairs of an encoded array and a frame of time and event. It returns probabilities of
        shape (patients, times).
    X, y : the training patients, as for the estimators
    X_new : the patients to draw curves for
    times : rising times, up to the longest follow-up
    n_refits, n_resamples : M and B of Ben Arie and Gorfine

    Returns
    -------
    A frame with a row for each patient and time: patient, time, survival, the pointwise lower and
    upper, and the lower and upper limits of the proportional, ks and naive bands.
    """
    if isinstance(model, str):
        model = look_up("model", model, CURVE_MODELS).learner
    if not isinstance(model, CurveLearner) and not callable(model):
        raise InputError(
            f"The model must be a function, a CoxTime, or one of: {', '.join(CURVE_MODELS)}."
        )
    frame = as_frame(X)
    encoder, outcome = Encoder.fit(frame), read_outcome(y, len(frame), competing_events)
    new, grid = align_columns(X_new, encoder), np.asarray(times, dtype=np.float64)
    ensemble = ensemble_bootstrap(
        model if isinstance(model, CurveLearner) else FunctionCurves(model),
        Training(
            encoder.encode(frame)[0], outcome, float(grid.max(initial=0)), columns=encoder.features
        ),
        encoder.encode(new)[0],
        grid,
        seed=settle_seed(random_state),
        n_refits=n_refits,
        n_resamples=n_resamples,
    )
    result = ensemble.frame(level)
    return result.assign(patient=new.index[result.patient])
