"""The variance of the predictions of a fitted scikit-learn forest or bagging model."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from ipcwvar.api.members import Members
from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, look_up
from ipcwvar.inputs.frames import as_pandas
from ipcwvar.variance.ensemble import Bag, Votes
from ipcwvar.variance.ijk import ijk_awb, ijk_awb_u
from ipcwvar.variance.jab import jab, jab_u, jab_weighted
from ipcwvar.variance.stable import ijk_from_counts

_DEFAULT_METHOD = "ijk-stable"
_METHODS_WITH_WEIGHTS: dict[str, Callable[[Bag, Votes], FloatArray]] = {
    "ijk-awb-u": ijk_awb_u,
    "ijk-awb": ijk_awb,
    "jab-weighted": jab_weighted,
    "jab-u": jab_u,
    "jab": jab,
}
# Weights are refused if the draws would fit them this rarely, by a chi-squared test.
_BEYOND_CHANCE = 1e-9
_FEWEST_EXPECTED_DRAWS = 5  # of a row over all members; that test skips lighter rows


def bagging_variance(
    ensemble: Any, X_new: Any, *, method: str = _DEFAULT_METHOD, sample_weight: Any = None
) -> pd.DataFrame:
    """How much a fitted ensemble's predictions would vary from one training set to another.

    Nothing is refitted: the variance comes from which rows each member drew, and what it predicts.
    It does not measure the ensemble's bias, or how far a new outcome lies from its prediction.

    Parameters
    ----------
    ensemble : fitted scikit-learn random forest, extra trees or bagging model
        A classifier or a regressor with one output, fitted with ``bootstrap=True``, and with or
        without sample weights. It should have at least about as many members as training rows;
        with far fewer, the variance is mostly noise, and the default's too large.
    X_new : frame or array of shape (rows, features)
    method : str, default "ijk-stable"
        The default is an infinitesimal jackknife that is never negative, and needs no weights.
        The others are "ijk-awb-u", "ijk-awb", "jab-weighted", "jab-u" and "jab".
    sample_weight : array of shape (training rows,), optional
        For those others: the weights that the ensemble was fitted with, if it had any.

    Returns
    -------
    frame with the index of X_new, and the columns prediction, variance and se
        A classifier's prediction is the probability of its second class. With more classes there
        is a row for each, and a last column, class. se is NaN where a variance is negative. Both
        are 0 where all members agree, which shows no spread but does not prove certainty.

    References
    ----------
    Wager, Hastie and Efron (2014). Confidence intervals for random forests: the jackknife and the
    infinitesimal jackknife. Journal of Machine Learning Research 15.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.ensemble import RandomForestRegressor
    >>> from ipcwvar import bagging_variance
    >>> X, y = load_diabetes(return_X_y=True)
    >>> forest = RandomForestRegressor(400, min_samples_leaf=10, random_state=0).fit(X[2:], y[2:])
    >>> bagging_variance(forest, X[:2]).columns.tolist()
    ['prediction', 'variance', 'se']
    """
    look_up("method", method, {_DEFAULT_METHOD: None, **_METHODS_WITH_WEIGHTS})
    members = Members(ensemble)
    X_new = as_pandas(X_new)
    rows = members.checked_rows(X_new)
    counts = members.counts()
    if method == _DEFAULT_METHOD:
        variance_of = partial(ijk_from_counts, counts)
    else:
        variance_of = partial(_METHODS_WITH_WEIGHTS[method], _bag(counts, sample_weight, method))

    tables = []
    for column in members.columns:
        votes = Votes(partial(members.votes, rows, column), len(counts), rows.shape[0])
        variance = variance_of(votes)  # first, since its pass over the votes also gives their mean
        se = np.sqrt(np.where(variance >= 0, variance, np.nan))
        tables.append(pd.DataFrame({"prediction": votes.mean, "variance": variance, "se": se}))
    table = tables[0]
    if len(tables) > 1:
        table = pd.concat(tables).sort_index(kind="stable")
        table["class"] = np.tile(ensemble.classes_, rows.shape[0])
    return table.set_axis(X_new.index[table.index]) if isinstance(X_new, pd.DataFrame) else table


def _bag(counts: IntArray, sample_weight: Any, method: str) -> Bag:
    """Return the counts with the weights that they were drawn by, or raise if they were not."""
    draws = int(counts[0].sum())
    weights = _shares(sample_weight, counts.shape[1])
    # The last rows may never have been drawn.
    counts = np.pad(counts, [(0, 0), (0, len(weights) - counts.shape[1])])
    if not _fits_the_draws(weights, counts.sum(axis=0)):
        given = "equal weights" if sample_weight is None else "this sample_weight"
        raise InputError(
            f"{method} needs the chances with which the ensemble drew its rows, and its draws do"
            f" not fit {given}. Give the sample_weight that it was fitted with, or use the default"
            " method, which needs none. Forests draw by their weights from scikit-learn 1.9 on."
        )
    if method == "jab-u" and draws != len(weights):
        raise InputError(
            "jab-u assumes that each member draws as many rows as there are. With max_samples, use"
            " jab-weighted or the default method."
        )
    has_weight = weights > 0
    return Bag(np.ascontiguousarray(counts[:, has_weight]), weights[has_weight], draws)


def _shares(sample_weight: Any, n_rows: int) -> FloatArray:
    """Return the weights of at least ``n_rows`` training rows, scaled to sum to 1."""
    if sample_weight is None:
        return np.full(n_rows, 1 / n_rows)
    refusal = InputError(
        "sample_weight must hold one number, 0 or more, for each row that the ensemble was fitted"
        f" to: at least {n_rows:,}."
    )
    try:
        weights = np.asarray(as_pandas(sample_weight), np.float64)
    except (TypeError, ValueError):
        raise refusal from None
    is_valid = weights.ndim == 1 and np.isfinite(weights).all() and (weights >= 0).all()
    if not (is_valid and len(weights) >= n_rows and weights.any()):
        raise refusal
    return weights / weights.sum()


def _fits_the_draws(weights: FloatArray, total_draws: IntArray) -> bool:
    if total_draws[weights == 0].any():
        return False
    expected = weights * total_draws.sum()
    is_light = expected < _FEWEST_EXPECTED_DRAWS
    deviations = (total_draws - expected)[~is_light] ** 2 / expected[~is_light]
    return not len(deviations) or bool(chdtrc(len(deviations), deviations.sum()) > _BEYOND_CHANCE)
