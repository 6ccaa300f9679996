"""The public Cox model."""

from collections.abc import Collection, Sequence

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ipcwvar.api.with_curves import CurveEstimator
from ipcwvar.models.cox.model import Cox
from ipcwvar.models.cox.summary import CoxSummary


class CoxModel(CurveEstimator):
    """Cox's proportional hazards model, with Efron's rule for ties.

    It allows for delayed entry, sampling weights and clusters. Its intervals assume that its form
    is right. The method "cox-delta" gives the limits of R's ``survfit`` on the log-log scale. With
    weights or clusters, "cox-sandwich" is safer: it allows for them in the baseline hazard too.

    Parameters
    ----------
    tau : float or list of float
        The horizon, in the unit of the follow-up times, or several.
    splines : bool, default False
        Give each continuous covariate a restricted cubic spline with four knots.
    competing_events : collection of numbers, default ()
        Values of the event column, beside 0 and 1, that are competing events.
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
    Cox (1972). Regression models and life-tables.
    Therneau and Grambsch (2000). Modeling Survival Data.

    Examples
    --------
    >>> from lifelines.datasets import load_gbsg2
    >>> from ipcwvar import CoxModel
    >>> data = load_gbsg2()
    >>> X, y = data[["horTh", "pnodes"]], data[["time", "cens"]]
    >>> CoxModel(tau=1095).fit(X, y).hazard_ratios()[["comparison", "hazard_ratio"]].round(2)
               comparison  hazard_ratio
    0      yes against no          0.70
    1  for each unit more          1.06
    """

    def __init__(
        self,
        tau: float | Sequence[float],
        *,
        splines: bool = False,
        competing_events: Collection[float] = (),
        landmark: float | None = None,
    ) -> None:
        self.tau = tau
        self.splines = splines
        self.competing_events = competing_events
        self.landmark = landmark

    def hazard_ratios(self, level: float = 0.95) -> pd.DataFrame:
        """The hazard ratios of the event, with Wald limits.

        Parameters
        ----------
        level : float, default 0.95

        Returns
        -------
        frame with the columns covariate, comparison, hazard_ratio, lower, upper and p_value
            A category is compared with its first level in the alphabet, and a number with a spline
            between its quartiles.
        """
        check_is_fitted(self)
        return CoxSummary.of(self._fitted).hazard_ratios(level)

    def check_proportional_hazards(self) -> pd.DataFrame:
        """Test whether each covariate's effect changes with time, as R's ``cox.zph`` does.

        Returns
        -------
        frame with the columns covariate, chi_squared, df and p_value
            The last row tests all covariates together. A small p-value speaks against the model.
        """
        check_is_fitted(self)
        return CoxSummary.of(self._fitted).fit.proportional_hazards.copy()

    def _model(self) -> Cox:
        return Cox(self.splines)
