"""The public estimators that need no censoring weights, and opening a saved one."""

import os
from collections.abc import Sequence
from dataclasses import KW_ONLY
from functools import partial
from pathlib import Path

from ipcwvar.api.parameters import RandomParameters, public_estimator
from ipcwvar.api.with_curves import CurveEstimator
from ipcwvar.models.hazard.model import Blend, PiecewiseHazard
from ipcwvar.models.model_file import read_model_file
from ipcwvar.models.restored import RestoredModel
from ipcwvar.survival.outcome import COMPETING, EVENT


@public_estimator
class SmoothHazard(RandomParameters, CurveEstimator):
    """A piecewise-exponential model with bends, interactions and effects that change over time.

    Each is shrunk as far as the data allow. It needs no censoring weights, assumes only that
    censoring is independent given the covariates, and allows for delayed entry, sampling weights
    and clusters. A missing value is averaged over, and an unseen category is taken as a new one.

    References
    ----------
    Friedman (1982). Piecewise exponential models for survival data with covariates.
    Bender, Groll and Scheipl (2018). A generalized additive model approach to time-to-event
    analysis.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import SmoothHazard
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = SmoothHazard(tau=1095, random_state=0).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.7    0.6    0.8
    1       0.5    0.4    0.6
    """

    tau: float | Sequence[float]

    def _model(self) -> PiecewiseHazard:
        return PiecewiseHazard()


@public_estimator
class SurvivalBlend(RandomParameters, CurveEstimator):
    """A smooth hazard, with bagged trees on what it leaves unexplained.

    It needs no censoring weights, and assumes only that censoring is independent given the
    covariates. The trees move the estimate a little, and widen the interval where they disagree.
    A missing value is averaged over, and an unseen category is taken as a new one.

    Parameters
    ----------
    n_estimators : int, optional
        The number of trees; 300 by default.

    References
    ----------
    Friedman (1982). Piecewise exponential models for survival data with covariates.
    Bender, Groll and Scheipl (2018). A generalized additive model approach to time-to-event
    analysis.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import SurvivalBlend
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = SurvivalBlend(tau=1095, random_state=0).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.7    0.6    0.8
    1       0.5    0.4    0.7
    """

    tau: float | Sequence[float]
    _: KW_ONLY
    n_estimators: int | None = None

    def _model(self) -> Blend:
        return Blend(self.n_estimators)


def load_model(path: str | os.PathLike[str]) -> SurvivalBlend | SmoothHazard:
    """Open a model that ``save``, ``ipcwvar predict --save`` or the Patients page wrote.

    Nothing in the file is run. A damaged, oversized or newer one raises `InputError`.

    Parameters
    ----------
    path : str or path

    Returns
    -------
    SurvivalBlend or SmoothHazard
        Fitted, for new patients: it holds none of its own.

    Examples
    --------
    >>> import tempfile
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import SurvivalBlend, load_model
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     SurvivalBlend(1095, random_state=0).fit(X[2:], y[2:]).save(f"{folder}/gbsg2.ipcwvar")
    ...     load_model(f"{folder}/gbsg2.ipcwvar").predict(X[:2]).round(1)
    array([0.7, 0.5])
    """
    restored = read_model_file(Path(path))
    options = restored.model.option_values
    estimator_class = (
        partial(SurvivalBlend, n_estimators=options["trees"])
        if "trees" in options
        else SmoothHazard
    )
    horizons = restored.horizons
    estimator = estimator_class(
        tau=horizons[0] if len(horizons) == 1 else list(horizons),
        competing_events=_competing_values(restored),
        random_state=restored.seed,
        landmark=restored.landmark or None,
    )
    return estimator._adopt(restored, None, restored.encoder.names)


def _competing_values(restored: RestoredModel) -> tuple[float, ...]:
    """Return the values of y that mean a competing event, as near to its own table's as can be."""
    spelled = restored.reading.get("competing") or ()
    # A table may spell them in words, or as the 0 and 1 that y needs for censoring and the event.
    values = tuple(float(text) for text in spelled if str(text).isdecimal() and float(text) > EVENT)
    if values:
        return values
    return (COMPETING,) if restored.profile.competing else ()
