"""The public accelerated failure time models."""

from collections.abc import Sequence

from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.api.parameters import LandmarkParameter, public_estimator
from ipcwvar.models.regression.aft import LogLogistic, Weibull


@public_estimator
class WeibullAFT(LandmarkParameter, SurvivalEstimator):
    """A Weibull accelerated failure time model, whose hazard only rises or only falls.

    It needs no weights, and takes no competing events. Its one method is "delta".

    References
    ----------
    Klein and Moeschberger (1997). Survival Analysis, chapter 12.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import WeibullAFT
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = WeibullAFT(tau=1095).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.7    0.7    0.8
    1       0.6    0.6    0.7
    """

    tau: float | Sequence[float]

    def _model(self) -> Weibull:
        return Weibull()


@public_estimator
class LogLogisticAFT(LandmarkParameter, SurvivalEstimator):
    """A log-logistic accelerated failure time model, whose hazard may rise and then fall.

    It needs no weights, and takes no competing events. Its one method is "delta".

    References
    ----------
    Klein and Moeschberger (1997). Survival Analysis, chapter 12.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import LogLogisticAFT
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = LogLogisticAFT(tau=1095).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.7    0.7    0.8
    1       0.6    0.6    0.7
    """

    tau: float | Sequence[float]

    def _model(self) -> LogLogistic:
        return LogLogistic()
