"""The public functions for whole curves."""

from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.api.arguments import align_columns, read_horizons, read_outcome, warn
from ipcwvar.api.sample import read_sample
from ipcwvar.curves.cohort_curve import CohortCurve, estimate_cohort_curve
from ipcwvar.curves.ensemble_bootstrap import REFITS, RESAMPLES, CurveLearner, ensemble_bootstrap
from ipcwvar.curves.learners import FunctionCurves, curve_learners
from ipcwvar.errors import InputError, look_up
from ipcwvar.findings import Finding
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.frames import as_frame
from ipcwvar.inputs.training import Training
from ipcwvar.models.censoring_guard import censoring_findings
from ipcwvar.seeds import seed_from_random_state
from ipcwvar.survival.landmark import require_unbroken_observation


def cohort_curve(
    y: Any,
    tau: float,
    *,
    level: float = 0.95,
    competing_events: Collection[float] = (),
    random_state: Any = None,
    entry: Any = None,
    sample_weight: Any = None,
    groups: Any = None,
    landmark: float | None = None,
) -> CohortCurve:
    """A group's Kaplan-Meier curve and restricted mean, with intervals and a simultaneous band.

    Parameters
    ----------
    y : frame or array of shape (patients, 2), or a scikit-survival record array
        The time, and the event: 1 if it happened, 0 if the patient was censored.
    tau : float
        Where the curve ends, in the unit of the times.
    level : float, default 0.95
    competing_events : collection of numbers, default ()
        Further values of the event column. The curve is then one minus the Aalen-Johansen
        incidence.
    random_state : int, optional
        The seed of the perturbations.
    entry : array of shape (patients,), optional
        When each patient came under observation, if not at time zero. The curve starts where enough
        have.
    sample_weight : array of shape (patients,), optional
        Sampling weights, as in a survey or a case-cohort study. Their scale does not matter.
    groups : array of shape (patients,), optional
        Patients with the same value are a cluster, which the standard errors allow for.
    landmark : float, optional
        The curve is among those who are still event-free at this time, on the clock of ``tau``.

    Returns
    -------
    CohortCurve
        With the frames ``curve`` and ``summary``.

    References
    ----------
    McCaw (2024). Perturbation bootstrap.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import cohort_curve
    >>> result = cohort_curve(load_gbsg2()[["time", "cens"]], tau=1095, random_state=0)
    >>> result.summary[["estimate", "se"]].round(2)
              estimate     se
    survival      0.64   0.02
    rmst        907.04  11.44
    """
    sample = read_sample(
        y,
        competing_events,
        entry=entry,
        sample_weight=sample_weight,
        groups=groups,
        landmark=landmark,
    )
    horizons, horizon_findings = read_horizons(tau, sample.outcome)
    require_unbroken_observation(sample.outcome, horizons[-1])
    warn([*sample.findings, *horizon_findings])
    seed = seed_from_random_state(random_state)
    return estimate_cohort_curve(sample.outcome, horizons[-1], level, seed)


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
    model : {"trees", "weibull", "loglogistic", "coxtime"}, CoxTime or function
        A function is called as ``f(train, validation, X_new, times, seed)``, where the first two
        are pairs of an encoded array and a frame of time and event. It returns probabilities of
        shape (new patients, times).
    X : frame or array of shape (patients, covariates)
        The training patients: numbers, booleans or text. Values may be missing.
    y : frame or array of shape (patients, 2), or a scikit-survival record array
        The time, and the event: 1 if it happened, 0 if the patient was censored.
    X_new : frame or array of shape (new patients, covariates)
    times : array of shape (times,)
        Rising, and at most the longest follow-up.
    level : float, default 0.95
    n_refits : int, default 20
        M, the fits to the data themselves.
    n_resamples : int, default 200
        B, the fits to bootstrap resamples.
    competing_events : collection of numbers, default ()
        Values of the event column, beside 0 and 1, that are competing events.
    random_state : int, optional

    Returns
    -------
    frame with a row for each new patient and time
        patient, time, survival, the pointwise lower and upper, and the lower and upper limits of
        the proportional, ks and naive bands.

    References
    ----------
    Ben Arie and Gorfine (2024). Confidence intervals and simultaneous confidence bands based on
    deep learning.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import survival_curves
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes"]], data[["time", "cens"]]
    >>> curves = survival_curves("weibull", X[1:], y[1:], X[:1], [365, 1095], random_state=0)
    >>> curves[["time", "survival", "ks_lower", "ks_upper"]].round(1)
         time  survival  ks_lower  ks_upper
    0   365.0       0.9       0.9       1.0
    1  1095.0       0.7       0.7       0.8
    """
    learner = _as_learner(model)
    frame = as_frame(X)
    encoder = Encoder.fit(frame)
    outcome, findings = read_outcome(y, competing_events, frame)
    if outcome.unit:
        findings.append(Finding("unit", "The times are durations, so they are counted in days."))
    new_frame = align_columns(X_new, encoder.names)
    grid = np.asarray(times, dtype=np.float64)
    features, _ = encoder.encode(frame)
    training = Training(features, outcome, float(grid.max(initial=0)), columns=encoder.features)
    if learner.model is not None:
        findings += censoring_findings(learner.model, training)
    warn(findings)
    new_features, _ = encoder.encode(new_frame)
    ensemble = ensemble_bootstrap(
        learner,
        training,
        new_features,
        grid,
        seed=seed_from_random_state(random_state),
        n_refits=n_refits,
        n_resamples=n_resamples,
    )
    curves = ensemble.frame(level)
    return curves.assign(patient=new_frame.index[curves.patient])


def _as_learner(model: str | CurveLearner | Callable[..., Any]) -> CurveLearner:
    if isinstance(model, str):
        return look_up("model", model, curve_learners())
    if isinstance(model, CurveLearner):
        return model
    if callable(model):
        return FunctionCurves(model)
    raise InputError(
        f"The model must be a function, a CoxTime, or one of: {', '.join(curve_learners())}."
    )
