"""The public estimator of any model in the catalogue."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from ipcwvar.api.base import SurvivalEstimator
from ipcwvar.models.catalogue import build_model
from ipcwvar.models.model import Model


class SurvivalModel(SurvivalEstimator):
    """Any model by the name that ``--model`` gives it, which suits a search over models.

    Parameters
    ----------
    model : str
        Such as "trees", "logistic" or "weibull".
    tau : float or list of float
        The horizon, in the unit of the follow-up times, or several.
    options : dict, optional
        The model's own options, such as ``{"trees": 500}``.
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

    def __init__(
        self,
        model: str,
        tau: float | Sequence[float],
        *,
        options: Mapping[str, Any] | None = None,
        censoring: str = "kaplan-meier",
        competing_events: Collection[float] = (),
        random_state: Any = None,
        n_jobs: int | None = None,
        landmark: float | None = None,
    ) -> None:
        self.model = model
        self.tau = tau
        self.options = options
        self.censoring = censoring
        self.competing_events = competing_events
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.landmark = landmark

    def _model(self) -> Model:
        model = build_model(self.model, self.options or {})
        for name in self.options or ():
            model.option_named(name)  # refuses one that `build_model` would pass over
        return model
