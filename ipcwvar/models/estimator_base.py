"""What all the scikit-learn-style estimators share."""

import warnings
from collections.abc import Collection, Iterator
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, counted, require_level
from ipcwvar.models.encoding import UNSEEN, Encoder, as_frame, is_measurement
from ipcwvar.models.held_out import (
    IN_SAMPLE_NOTE,
    scoring_folds,
    training_estimates,
    training_survival,
)
from ipcwvar.models.methods import estimate, require_method
from ipcwvar.models.model import Estimate, Model
from ipcwvar.models.notes import RowNotes
from ipcwvar.models.results import interval_frame
from ipcwvar.models.training import Training
from ipcwvar.seeds import settle_seed
from ipcwvar.survival.outcome import Outcome, as_outcome
from ipcwvar.survival.scores import brier_score
from ipcwvar.threads import thread_limit

_TEXT_KINDS = ("string", "mixed", "mixed-integer")


def read_outcome(y: Any, n_patients: int, competing: Collection[float]) -> Outcome:
    outcome = as_outcome(y, competing)
    if len(outcome) != n_patients:
        raise InputError(
            f"X has {n_patients:,} rows but y has {len(outcome):,}. Give one for each."
        )
    return outcome


def align_columns(X: Any, encoder: Encoder) -> pd.DataFrame:
    """Frames are matched by name; an array, on either side, by position."""
    frame, names = as_frame(X), encoder.names
    if isinstance(X, pd.DataFrame) and names != list(range(len(names))):
        return frame
    if frame.shape[1] != len(names):
        raise InputError(
            f"X has {frame.shape[1]} columns, but the model was fitted to {len(names)}."
        )
    return frame.set_axis(names, axis="columns")


def _likely_mistakes(frame: pd.DataFrame, outcome: Outcome) -> Iterator[str]:
    for name, column in frame.items():
        if pd.api.types.is_numeric_dtype(column):
            values = column.to_numpy(np.float64, na_value=np.nan)
            if any(np.array_equal(values, own) for own in (outcome.time, outcome.status)):
                yield f"'{name}' in X is the time or the event itself, and gives it away. Drop it."
        elif pd.api.types.infer_dtype(column) in _TEXT_KINDS:
            texts = column.dropna().astype(object)
            if is_measurement(texts, pd.to_numeric(texts, errors="coerce").notna()):
                yield (
                    f"'{name}' is text, so its values count as categories, though most are numbers."
                    " Convert it with pandas.to_numeric, or to the dtype 'category' for codes."
                )


class SurvivalEstimator(BaseEstimator):
    tau: float
    censoring: str = "kaplan-meier"
    competing_events: Collection[float] = ()
    random_state: Any = 0
    n_jobs: int | None = None

    def _model(self) -> Model:
        raise NotImplementedError

    def fit(self, X: Any, y: Any) -> Self:
        """Learn the probability of being event-free at ``tau``.

        Parameters
        ----------
        X : frame or array of shape (patients, covariates)
            Numbers, booleans or text; values may be missing.
        y : columns (time, event), or a scikit-survival record array
        """
        frame = as_frame(X)
        outcome = read_outcome(y, len(frame), self.competing_events)
        tau, model, encoder = outcome.require_horizon(self.tau), self._model(), Encoder.fit(frame)
        features, notes = encoder.encode(frame)
        training = Training(features, outcome, tau, self.censoring, encoder.features)
        seed = settle_seed(self.random_state)
        with thread_limit(self.n_jobs):
            self._fit = model.fit(training, seed)
        self._fitted_model, self._training, self._seed = model, training, seed
        self._encoder, self._training_notes, self._training_index = encoder, notes, frame.index
        self.n_features_in_ = frame.shape[1]
        self.settings_ = self._fit.settings
        if all(isinstance(name, str) for name in frame):
            self.feature_names_in_ = frame.columns.to_numpy(object)
        for note in (*_likely_mistakes(frame, outcome), *self._fit.notes):
            warnings.warn(note, stacklevel=2)
        return self

    def predict(self, X: Any = None) -> FloatArray:
        """The probability of being event-free at ``tau``, shape (patients,).

        Without ``X``, for the training patients, as in `predict_interval`.
        """
        check_is_fitted(self)
        with thread_limit(self.n_jobs):
            if X is None:
                return training_survival(*self._training_arguments())
            features, notes = self._encode(X)
            if unseen := notes.mentioning(UNSEEN):
                message = f"In {counted(len(unseen), 'row')} of X: {unseen[0]}."
                warnings.warn(f"{message} predict_interval notes each one.", stacklevel=2)
            return self._fit.score(features).survival if len(features) else np.empty(0)

    def predict_interval(
        self, X: Any = None, method: str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Confidence intervals for the probability, not for one patient's fate.

        Parameters
        ----------
        X : frame or array, optional
            New patients. Leave it out to score the training patients, whom flexible models then
            score without their own outcome.
        method : str, optional
            The variance estimator; by default the model's, or the preset's.
        level : float

        Returns
        -------
        A frame with the columns survival, se, lower, upper and note. Where a method's variance
        is not positive, se and the limits are NaN and the note says so.
        """
        check_is_fitted(self)
        model = self._fitted_model
        method = require_method(model.name, method or model.default_method)
        result, notes = self._estimate(X, method, require_level(level))
        if not self._training.outcome.event_by(self._training.tau).any():
            notes.add(slice(None), "no training patient had the event by the horizon")
        frame = interval_frame(model, method, result, notes)
        return frame.set_axis(self._training_index if X is None else as_frame(X).index)

    def score(self, X: Any, y: Any) -> float:
        """Minus the IPCW Brier score, so that higher is better, under the training weights."""
        survival = self.predict(X)
        outcome = read_outcome(y, len(survival), self.competing_events)
        features = self._encoder.encode(align_columns(X, self._encoder))[0]
        return -brier_score(self._training.weights_for(features, outcome), survival)

    def _training_arguments(self) -> tuple[Model, Training, int, Any]:
        known = self._fitted_model, self._training, self._seed
        return *known, scoring_folds(*known)

    def _encode(self, X: Any) -> tuple[FloatArray, RowNotes]:
        features, notes = self._encoder.encode(align_columns(X, self._encoder))
        if self._fitted_model.holds_out and np.array_equal(features, self._training.features):
            warnings.warn(
                "These are the training patients, so each is scored with their own outcome, which "
                "flatters the model. Leave X out to score them without it.",
                stacklevel=3,
            )
        return features, notes

    def _estimate(self, X: Any, method: str, level: float) -> tuple[Estimate, RowNotes]:
        with thread_limit(self.n_jobs):
            if X is not None:
                features, notes = self._encode(X)
                if not len(features):
                    return Estimate.scattered(0, []), notes
                return estimate(self._fit.score(features), [method], level)[method], notes
            rows = np.arange(len(self._training))
            scored = training_estimates(*self._training_arguments(), rows, [method], level)
        notes = RowNotes(len(rows))
        notes.add(rows, self._training_notes.texts)
        notes.add(rows, "" if self._fitted_model.holds_out else IN_SAMPLE_NOTE)
        return scored.estimates[method], notes
