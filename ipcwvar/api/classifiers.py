"""The public estimators that classify with censoring weights, and can be jackknifed."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any

from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.api.parameters import JackknifeParameters, public_estimator
from ipcwvar.models.classifier.boosting import Boosting
from ipcwvar.models.classifier.weighted import WeightedClassifier
from ipcwvar.models.regression.logistic import Logistic


@public_estimator
class IPCWLogistic(JackknifeParameters, SurvivalEstimator):
    """Unpenalised logistic regression with censoring weights.

    Its methods are "delta", "delta-naive", "jackknife" and "jackknife-naive".

    Parameters
    ----------
    splines : bool, default False
        Adds a cubic spline of each continuous covariate.

    References
    ----------
    Blanche, Holt and Scheike (2023), for the regression and its delta method.
    Jahn-Eimermacher, Klein and Grieser (2025), for the weighted jackknife.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import IPCWLogistic
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = IPCWLogistic(tau=1095).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.7    0.6    0.8
    1       0.6    0.5    0.6
    """

    tau: float | Sequence[float]
    _: KW_ONLY
    splines: bool = False

    def _model(self) -> Logistic:
        return Logistic(groups=self.jackknife_groups, splines=self.splines)


@public_estimator
class IPCWBoosting(JackknifeParameters, SurvivalEstimator):
    """Histogram boosting with censoring weights, tuned by cross-validation.

    Its methods are "jackknife" and "jackknife-naive", which refit once a patient or group.

    References
    ----------
    Jahn-Eimermacher, Klein and Grieser (2025), for the weighted jackknife.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import IPCWBoosting
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = IPCWBoosting(1095, jackknife_groups=10, random_state=0).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.8    0.5    0.9
    1       0.5    0.4    0.7
    """

    tau: float | Sequence[float]

    def _model(self) -> Boosting:
        return Boosting(groups=self.jackknife_groups)


@public_estimator
class IPCWClassifier(JackknifeParameters, SurvivalEstimator):
    """Any classifier that takes sample weights, fitted with censoring weights.

    Its methods are "jackknife" and "jackknife-naive", which refit once a patient or group.

    Parameters
    ----------
    estimator : scikit-learn classifier
        It must take ``sample_weight`` and have ``predict_proba``. It is copied, not changed.

    References
    ----------
    Jahn-Eimermacher, Klein and Grieser (2025), for the weighted jackknife.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from sklearn.naive_bayes import GaussianNB
    >>> from ipcwvar import IPCWClassifier
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = IPCWClassifier(GaussianNB(), tau=1095).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.7    0.5    0.8
    1       0.6    0.5    0.7
    """

    estimator: Any
    tau: float | Sequence[float]

    def _model(self) -> WeightedClassifier:
        return WeightedClassifier(self.jackknife_groups, self.estimator)
