"""The public estimators: each holds its parameters and names its model."""

from collections.abc import Collection
from typing import Any

from sklearn.utils.validation import check_is_fitted

from ipcwvar.arrays import FloatArray
from ipcwvar.models.aft import LogLogistic, Weibull
from ipcwvar.models.bagging import Bagging
from ipcwvar.models.boosting import Boosting
from ipcwvar.models.estimator_base import SurvivalEstimator
from ipcwvar.models.logistic import Logistic
from ipcwvar.models.presets import TreeSettings
from ipcwvar.models.weighted_classifier import WeightedClassifier


class IPCWBagging(SurvivalEstimator):
    """Bagged trees on resamples drawn with censoring weights (Butt, 2024).

    Parameters
    ----------
    tau : float
        The horizon, in the unit of the follow-up times.
    preset : "recommended" or "published"
        Supplies the default method, and every tree setting that is left as None.
    n_estimators, max_depth : int, optional
    min_samples_split, min_samples_leaf : int, optional
        They count draws, not distinct rows.
    max_features : "sqrt", "log2", "all", a count or a share, optional
    shared_feature_draws : bool, optional
        Whether all trees try the same features at the same node.
    estimator : scikit-learn classifier, optional
        A base learner to bag in place of the built-in trees, and of their settings. It is slower.
    censoring : "kaplan-meier" or "cox"
        The model behind the weights.
    competing_events : collection of numbers
        Values of the event column, beside 0 and 1, that are competing events.
    random_state : int, optional
    n_jobs : int, optional
        Threads; all cores by default. Results do not depend on it.
    """

    def __init__(
        self,
        tau: float,
        preset: str = "recommended",
        *,
        n_estimators: int | None = None,
        max_depth: int | None = None,
        min_samples_split: int | None = None,
        min_samples_leaf: int | None = None,
        max_features: str | int | float | None = None,
        shared_feature_draws: bool | None = None,
        estimator: Any = None,
        censoring: str = "kaplan-meier",
        competing_events: Collection[float] = (),
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.tau = tau
        self.preset = preset
        self.n_estimators = n_estimators
        self.max_depth = max_depth
        self.min_samples_split = min_samples_split
        self.min_samples_leaf = min_samples_leaf
        self.max_features = max_features
        self.shared_feature_draws = shared_feature_draws
        self.estimator = estimator
        self.censoring = censoring
        self.competing_events = competing_events
        self.random_state = random_state
        self.n_jobs = n_jobs

    def _model(self) -> Bagging:
        overrides = TreeSettings(
            self.n_estimators,
            self.max_depth,
            self.min_samples_split,
            self.min_samples_leaf,
            self.max_features,
            self.shared_feature_draws,
        )
        return Bagging(self.preset, overrides, self.estimator)

    def monte_carlo_share(self, X: Any = None) -> FloatArray:
        """The share of each `ijk-stable` standard error that is noise from a finite forest."""
        check_is_fitted(self)
        return self._estimate(X, "ijk-stable", 0.95)[0].noise_share


class _Jackknifed(SurvivalEstimator):
    def __init__(
        self,
        tau: float,
        *,
        jackknife_groups: int | None = None,
        censoring: str = "kaplan-meier",
        competing_events: Collection[float] = (),
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.tau = tau
        self.jackknife_groups = jackknife_groups
        self.censoring = censoring
        self.competing_events = competing_events
        self.random_state = random_state
        self.n_jobs = n_jobs


class IPCWBoosting(_Jackknifed):
    """Histogram boosting with censoring weights, tuned by cross-validation.

    Its jackknife refits once a patient, or once for each of ``jackknife_groups`` random groups.
    The other parameters are those of `IPCWBagging`.
    """

    def _model(self) -> Boosting:
        return Boosting(self.jackknife_groups)


class IPCWClassifier(_Jackknifed):
    """Any classifier that takes sample weights, fitted with censoring weights.

    The other parameters are those of `IPCWBoosting`.
    """

    def __init__(
        self,
        estimator: Any,
        tau: float,
        *,
        jackknife_groups: int | None = None,
        censoring: str = "kaplan-meier",
        competing_events: Collection[float] = (),
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.estimator = estimator
        super().__init__(
            tau,
            jackknife_groups=jackknife_groups,
            censoring=censoring,
            competing_events=competing_events,
            random_state=random_state,
            n_jobs=n_jobs,
        )

    def _model(self) -> WeightedClassifier:
        return WeightedClassifier(self.jackknife_groups, self.estimator)


class IPCWLogistic(_Jackknifed):
    """Unpenalised logistic regression with censoring weights (Blanche, Holt and Scheike, 2023).

    ``splines`` adds a cubic spline of each continuous covariate. The other parameters are those
    of `IPCWBoosting`.
    """

    def __init__(
        self,
        tau: float,
        *,
        splines: bool = False,
        jackknife_groups: int | None = None,
        censoring: str = "kaplan-meier",
        competing_events: Collection[float] = (),
        random_state: Any = None,
        n_jobs: int | None = None,
    ) -> None:
        self.splines = splines
        super().__init__(
            tau,
            jackknife_groups=jackknife_groups,
            censoring=censoring,
            competing_events=competing_events,
            random_state=random_state,
            n_jobs=n_jobs,
        )

    def _model(self) -> Logistic:
        return Logistic(self.jackknife_groups, self.splines)


class _Parametric(SurvivalEstimator):
    def __init__(self, tau: float) -> None:
        self.tau = tau


class WeibullAFT(_Parametric):
    """A Weibull accelerated failure time model, with delta-method intervals at ``tau``."""

    def _model(self) -> Weibull:
        return Weibull()


class LogLogisticAFT(_Parametric):
    """A log-logistic accelerated failure time model, with delta-method intervals at ``tau``."""

    def _model(self) -> LogLogistic:
        return LogLogistic()
