"""The draws and the votes of a scikit-learn ensemble's members, through its public interface."""

from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.ensemble import (
    BaggingClassifier,
    BaggingRegressor,
    ExtraTreesClassifier,
    ExtraTreesRegressor,
    RandomForestClassifier,
    RandomForestRegressor,
)
from sklearn.utils.validation import validate_data

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError

_FORESTS = (
    RandomForestClassifier,
    RandomForestRegressor,
    ExtraTreesClassifier,
    ExtraTreesRegressor,
)
_BAGGING = (BaggingClassifier, BaggingRegressor)
_SEVERAL_OUTPUTS = "The ensemble predicts several outputs. Fit one ensemble for each."


class Members:
    """The members of a fitted ensemble. An ensemble without bootstrap samples is refused."""

    def __init__(self, ensemble: Any) -> None:
        _require_bootstrapped(ensemble)
        self._ensemble = ensemble
        self._is_forest = isinstance(ensemble, _FORESTS)
        self._is_classifier = is_classifier(ensemble)

    @property
    def columns(self) -> list[int]:
        """The positions of the classes whose probability is wanted; [0] for a regressor."""
        n_classes = len(self._ensemble.classes_) if self._is_classifier else 1
        return [1] if n_classes == 2 else list(range(n_classes))

    def checked_rows(self, X: Any) -> Any:
        """Return the rows as the members read them, or raise `InputError`."""
        try:
            return validate_data(
                self._ensemble,
                X,
                reset=False,
                accept_sparse="csr",
                dtype=np.float32 if self._is_forest else None,
                ensure_all_finite="allow-nan" if self._is_forest else False,
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"The ensemble cannot predict X_new. {error}") from None

    def counts(self) -> IntArray:
        """Return how often each member drew each row, up to the last row that any of them drew."""
        samples = self._ensemble.estimators_samples_
        if len(samples) != len(self._ensemble.estimators_):
            raise InputError(
                "The ensemble was grown in steps with warm_start, and has forgotten what its"
                " earlier members drew. Fit it in one go."
            )
        n_rows = 1 + max(int(rows.max()) for rows in samples)
        counts = np.zeros((len(samples), n_rows), np.uint8)
        for member, rows in enumerate(samples):
            times_drawn = np.bincount(rows, minlength=n_rows)
            if times_drawn.max() > np.iinfo(counts.dtype).max:
                counts = counts.astype(np.uint32)
            counts[member] = times_drawn
        return counts

    def votes(self, X: Any, column: int, rows: slice) -> FloatArray:
        """Return each member's prediction for some ``rows`` of X, shape (members, rows)."""
        members = self._ensemble.estimators_
        block = X[rows]
        votes = np.empty((len(members), block.shape[0]))
        for position, member in enumerate(members):
            if self._is_forest:  # a leaf's value is its mean, or its shares of the classes
                votes[position] = member.tree_.value[member.tree_.apply(block), 0, column]
            else:
                features = self._ensemble.estimators_features_[position]
                votes[position] = self._vote_of(member, block[:, features], column)
        return votes

    def _vote_of(self, member: Any, X: Any, column: int) -> FloatArray:
        if not self._is_classifier:
            predictions = np.asarray(member.predict(X))
            if predictions.size != X.shape[0]:
                raise InputError(_SEVERAL_OUTPUTS)
            return predictions.ravel()
        # A member knows the classes by their positions, and only those that it saw.
        if not hasattr(member, "predict_proba"):
            return np.asarray(member.predict(X) == column, np.float64)
        return np.asarray(member.predict_proba(X)[:, member.classes_ == column].sum(axis=1))


def _require_bootstrapped(ensemble: Any) -> None:
    if not isinstance(ensemble, _FORESTS + _BAGGING):
        advice = "Give a fitted random forest, extra trees or bagging model of scikit-learn."
        if hasattr(ensemble, "steps"):
            advice = "Give its last step, pipeline[-1], with pipeline[:-1].transform(X_new)."
        elif hasattr(ensemble, "best_estimator_"):
            advice = "Give its best_estimator_."
        elif hasattr(ensemble, "predict_interval"):
            advice = "An estimator of ipcwvar gives its standard errors in predict_interval."
        raise InputError(
            f"{type(ensemble).__name__} is no average of members on bootstrap samples. {advice}"
        )
    if not hasattr(ensemble, "estimators_"):
        raise InputError("The ensemble is not fitted yet. Call its fit first.")
    if not ensemble.bootstrap:
        raise InputError(
            "The ensemble's members did not draw bootstrap samples, so they cannot show how another"
            " training set would change it. Fit it again with bootstrap=True."
        )
    if len(ensemble.estimators_) < 2:
        raise InputError("A variance takes several members. Raise n_estimators to some hundreds.")
    if getattr(ensemble, "n_outputs_", 1) > 1:
        raise InputError(_SEVERAL_OUTPUTS)
