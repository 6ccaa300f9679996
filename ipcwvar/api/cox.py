"""The public Cox model."""

from collections.abc import Sequence
from dataclasses import KW_ONLY

import pandas as pd
from sklearn.utils.validation import check_is_fitted

from ipcwvar.api.parameters import OutcomeParameters, public_estimator
from ipcwvar.api.with_curves import CurveEstimator
from ipcwvar.models.cox.model import Cox
from ipcwvar.models.cox.summary import CoxSummary


@public_estimator
class CoxModel(OutcomeParameters, CurveEstimator):
    """Cox's proportional hazards model, with Efron's rule for ties.

    It allows for delayed entry, sampling weights and clusters. Its intervals assume that its form
    is right. The method "cox-delta" gives the limits of R's ``survfit`` on the log-log scale. With
    weights or clusters, "cox-sandwich" is safer: it allows for them in the baseline hazard too.

    Parameters
    ----------
    splines : bool, default False
        Give each continuous covariate a restricted cubic spline with four knots.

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

    tau: float | Sequence[float]
    _: KW_ONLY
    splines: bool = False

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
