"""The public estimators that classify with censoring weights, and can be jackknifed."""

from collections.abc import Collection, Sequence
from typing import Any

from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.models.classifier.boosting import Boosting
from ipcwvar.models.classifier.weighted import WeightedClassifier
from ipcwvar.models.regression.logistic import Logistic


class _Jackknifed(SurvivalEstimator):
    """The parameters that the estimators with a jackknife share."""

    def __init__(
        self,
        tau: float | Sequence[float],
        *,
        jackknife_groups: int | None = None,
        censoring: str = "kaplan-meier",
        competing_events: Collection[float] = (),
        random_state: Any = None,
        n_jobs: int | None = None,
        landmark: float | None = None,
    ) -> None:
        self.tau = tau
        self.jackknife_groups = jackknife_groups
        self.censoring = censoring
        self.competing_events = competing_events
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.landmark = landmark


class IPCWLogistic(_Jackknifed):
    """Unpenalised logistic regression with censoring weights.

    Its methods are "delta", "delta-naive", "jackknife" and "jackknife-naive".

    Parameters
    ----------
    tau : float or list of float
        The horizon, in the unit of the follow-up times, or several.
    splines : bool, default False
        Adds a cubic spline of each continuous covariate.
    jackknife_groups : int, optional
        The jackknife leaves out this many random groups, not single patients: far quicker, but
        noisier.
    censoring : {"kaplan-meier", "cox"}, default "kaplan-meier"
        The model behind the censoring weights. "cox" lets censoring depend on the covariates.
    competing_events : collection of numbers, default ()
        Values of the event column, beside 0 and 1, that are competing events.
    random_state : int, optional
        The seed. The same one gives the same numbers.
    n_jobs : int, optional
        Threads; all cores by default. Results do not depend on it.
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

    def __init__(
        self,
        tau: float | Sequence[float],
        *,
        splines: bool = False,
        jackknife_groups: int | None = None,
        censoring: str = "kaplan-meier",
        competing_events: Collection[float] = (),
        random_state: Any = None,
        n_jobs: int | None = None,
        landmark: float | None = None,
    ) -> None:
        self.splines = splines
        super().__init__(
            tau,
            jackknife_groups=jackknife_groups,
            censoring=censoring,
            competing_events=competing_events,
            random_state=random_state,
            n_jobs=n_jobs,
            landmark=landmark,
        )

    def _model(self) -> Logistic:
        return Logistic(groups=self.jackknife_groups, splines=self.splines)


class IPCWBoosting(_Jackknifed):
    """Histogram boosting with censoring weights, tuned by cross-validation.

    Its methods are "jackknife" and "jackknife-naive", which refit once a patient or group.

    Parameters
    ----------
    tau : float or list of float
        The horizon, in the unit of the follow-up times, or several.
    jackknife_groups : int, optional
        The jackknife leaves out this many random groups, not single patients: far quicker, but
        noisier.
    censoring : {"kaplan-meier", "cox"}, default "kaplan-meier"
        The model behind the censoring weights. "cox" lets censoring depend on the covariates.
    competing_events : collection of numbers, default ()
        Values of the event column, beside 0 and 1, that are competing events.
    random_state : int, optional
        The seed. The same one gives the same numbers.
    n_jobs : int, optional
        Threads; all cores by default. Results do not depend on it.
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

    def _model(self) -> Boosting:
        return Boosting(groups=self.jackknife_groups)


class IPCWClassifier(_Jackknifed):
    """Any classifier that takes sample weights, fitted with censoring weights.

    Its methods are "jackknife" and "jackknife-naive", which refit once a patient or group.

    Parameters
    ----------
    estimator : scikit-learn classifier
        It must take ``sample_weight`` and have ``predict_proba``. It is copied, not changed.
    tau : float or list of float
        The horizon, in the unit of the follow-up times, or several.
    jackknife_groups : int, optional
        The jackknife leaves out this many random groups, not single patients: far quicker, but
        noisier.
    censoring : {"kaplan-meier", "cox"}, default "kaplan-meier"
        The model behind the censoring weights. "cox" lets censoring depend on the covariates.
    competing_events : collection of numbers, default ()
        Values of the event column, beside 0 and 1, that are competing events.
    random_state : int, optional
        The seed. The same one gives the same numbers.
    n_jobs : int, optional
        Threads; all cores by default. Results do not depend on it.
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

    def __init__(
        self,
        estimator: Any,
        tau: float | Sequence[float],
        *,
        jackknife_groups: int | None = None,
        censoring: str = "kaplan-meier",
        competing_events: Collection[float] = (),
        random_state: Any = None,
        n_jobs: int | None = None,
        landmark: float | None = None,
    ) -> None:
        self.estimator = estimator
        super().__init__(
            tau,
            jackknife_groups=jackknife_groups,
            censoring=censoring,
            competing_events=competing_events,
            random_state=random_state,
            n_jobs=n_jobs,
            landmark=landmark,
        )

    def _model(self) -> WeightedClassifier:
        return WeightedClassifier(self.jackknife_groups, self.estimator)
