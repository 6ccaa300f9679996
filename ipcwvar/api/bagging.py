"""The public estimator of bagged trees."""

from collections.abc import Sequence
from dataclasses import KW_ONLY
from typing import Any

import numpy as np

from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.api.parameters import WeightParameters, public_estimator
from ipcwvar.arrays import FloatArray
from ipcwvar.models.bagging.model import BaggedTrees


@public_estimator
class IPCWBagging(WeightParameters, SurvivalEstimator):
    """Bagged trees on resamples drawn with censoring weights.

    Its methods are "ijk-stable", "ijk-calibrated", "ijk-awb-u", "ijk-awb", "jab", "jab-u",
    "jab-weighted", "bootstrap-fast" and "bootstrap".

    Parameters
    ----------
    preset : {"recommended", "published"}, default "recommended"
        Supplies the default method, and every tree setting that is left as None.
    n_estimators : int, optional
        The number of trees, B.
    max_depth : int, optional
    min_samples_split : int, optional
        The smallest node to split. It counts draws, not distinct rows.
    min_samples_leaf : int, optional
        The smallest leaf, in draws.
    max_features : {"sqrt", "log2", "all"}, int or float, optional
        The features tried at a split, as a rule, a count or a share.
    shared_feature_draws : bool, optional
        Whether all trees try the same features at the same node.
    estimator : scikit-learn classifier, optional
        A base learner to bag in place of the built-in trees, and of their settings. It is slower.

    References
    ----------
    Butt (2024). Prediction uncertainty in weighted machine learning for survival data. MSc thesis,
    Darmstadt University of Applied Sciences.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import IPCWBagging
    >>> data = load_gbsg2()
    >>> X, y = data[["age", "pnodes", "tgrade"]], data[["time", "cens"]]
    >>> model = IPCWBagging(tau=1095, random_state=0).fit(X[2:], y[2:])
    >>> model.predict_interval(X[:2])[["survival", "lower", "upper"]].round(1)
       survival  lower  upper
    0       0.7    0.5    0.9
    1       0.5    0.3    0.7
    """

    tau: float | Sequence[float]
    preset: str = "recommended"
    _: KW_ONLY
    n_estimators: int | None = None
    max_depth: int | None = None
    min_samples_split: int | None = None
    min_samples_leaf: int | None = None
    max_features: str | int | float | None = None
    shared_feature_draws: bool | None = None
    estimator: Any = None

    def _model(self) -> BaggedTrees:
        return BaggedTrees(
            preset=self.preset,
            trees=self.n_estimators,
            max_depth=self.max_depth,
            min_samples_split=self.min_samples_split,
            min_samples_leaf=self.min_samples_leaf,
            max_features=self.max_features,
            shared_feature_draws=self.shared_feature_draws,
            base_learner=self.estimator,
        )

    def monte_carlo_share(self, X: Any = None) -> FloatArray:
        """The share of each "ijk-stable" standard error that is noise from a finite forest.

        Parameters
        ----------
        X : frame or array of shape (patients, covariates), optional
            As for `predict_interval`.

        Returns
        -------
        array of shape (patients,)
            The largest over the horizons. Above 0.25, raise ``n_estimators``.
        """
        predictions = self._predictions(X, "ijk-stable", level=0.95)  # any level gives the same
        by_horizon = [estimate.noise_share for estimate in predictions.estimates.values()]
        return np.asarray(np.max(by_horizon, axis=0))
