"""The public accelerated failure time models."""

from collections.abc import Sequence

from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.models.regression.aft import LogLogistic, Weibull


class _Parametric(SurvivalEstimator):
    """An estimator whose only parameters are the horizon and the landmark."""

    def __init__(self, tau: float | Sequence[float], *, landmark: float | None = None) -> None:
        self.tau = tau
        self.landmark = landmark


class WeibullAFT(_Parametric):
    """A Weibull accelerated failure time model, whose hazard only rises or only falls.

    It needs no weights, and takes no competing events. Its one method is "delta".

    Parameters
    ----------
    tau : float or list of float
        The horizon, in the unit of the follow-up times, or several.
    landmark : float, optional
        Predict among those who are still event-free at this time, which is on the clock of ``tau``.

    Attributes
    ----------
    settings_ : dict
        The settings in force, with those that followed from the data.
    n_features_in_ : int
    feature_names_in_ : array of shape (covariates,)
        Only if X had column names.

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

    def _model(self) -> Weibull:
        return Weibull()


class LogLogisticAFT(_Parametric):
    """A log-logistic accelerated failure time model, whose hazard may rise and then fall.

    It needs no weights, and takes no competing events. Its one method is "delta".

    Parameters
    ----------
    tau : float or list of float
        The horizon, in the unit of the follow-up times, or several.
    landmark : float, optional
        Predict among those who are still event-free at this time, which is on the clock of ``tau``.

    Attributes
    ----------
    settings_ : dict
        The settings in force, with those that followed from the data.
    n_features_in_ : int
    feature_names_in_ : array of shape (covariates,)
        Only if X had column names.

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

    def _model(self) -> LogLogistic:
        return LogLogistic()
