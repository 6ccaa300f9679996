"""The public estimator of any model in the catalogue."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY
from typing import Any

from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.api.parameters import WeightParameters, public_estimator
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.model import Model


@public_estimator
class SurvivalModel(WeightParameters, SurvivalEstimator):
    """Any model by the name that ``--model`` gives it, which suits a search over models.

    Parameters
    ----------
    model : str
        Such as "trees", "logistic" or "weibull".
    options : dict, optional
        The model's own options, such as ``{"trees": 500}``.

    References
    ----------
    See the model's own estimator, such as `IPCWBagging` for Butt (2024).

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import SurvivalModel
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = SurvivalModel("logistic", 1095, options={"splines": True}).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.7    0.6    0.8
    1       0.5    0.4    0.6
    """

    model: str
    tau: float | Sequence[float]
    _: KW_ONLY
    options: Mapping[str, Any] | None = None

    def _model(self) -> Model:
        model = build_model(self.model, self.options or {})
        for name in self.options or ():
            model.option_named(name)  # refuses one that `build_model` would pass over
        return model
