"""What all the scikit-learn-style estimators share."""

from collections.abc import Collection
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils import RegressorTags, Tags
from sklearn.utils.validation import check_is_fitted

from ipcwvar.api import pickles
from ipcwvar.api.inputs import align_columns, likely_mistakes, read_outcome, warn
from ipcwvar.arrays import FloatArray
from ipcwvar.data.encoding import UNSEEN, Encoder, as_frame
from ipcwvar.data.patients import Patients
from ipcwvar.data.training import Training
from ipcwvar.errors import counted
from ipcwvar.findings import Finding
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.model import Model
from ipcwvar.models.predictions import Predictions
from ipcwvar.seeds import settle_seed
from ipcwvar.survival.scores import brier_score
from ipcwvar.threads import thread_limit


class SurvivalEstimator(BaseEstimator):
    tau: Any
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
            Numbers, booleans or text. Values may be missing.
        y : frame or array of shape (patients, 2), or a scikit-survival record array
            The time, and the event: 1 if it happened, 0 if the patient was censored.

        Returns
        -------
        self
        """
        frame = as_frame(X)
        outcome = read_outcome(y, len(frame), self.competing_events)
        horizons, encoder = outcome.require_horizons(self.tau), Encoder.fit(frame)
        patients = Patients.new(frame, encoder).in_training(np.arange(len(frame)))
        training = Training(
            patients.features, outcome, horizons[-1], self.censoring, encoder.features
        )
        seed = settle_seed(self.random_state)
        fitted = FittedModel(self._model(), encoder, training, horizons, seed)
        with thread_limit(self.n_jobs):
            fits = fitted.cross_fit.fits()
        self._fitted, self._patients, self.settings_ = fitted, patients, fits[-1].settings
        self._fitted_with = self.get_params(deep=False)
        self._name_features()
        warn([*likely_mistakes(frame, outcome), *(own for fit in fits for own in fit.findings)])
        return self

    def predict(self, X: Any = None) -> FloatArray:
        """The probability of being event-free at ``tau``.

        Parameters
        ----------
        X : frame or array of shape (patients, covariates), optional
            New patients. Leave it out for the training patients, as in `predict_interval`.

        Returns
        -------
        array of shape (patients,), or (patients, horizons) if ``tau`` lists several
        """
        patients = self._patients_in(X)
        if X is not None and (unseen := np.flatnonzero(patients.notes.marked(UNSEEN))).size:
            sentence = (
                f"In {counted(len(unseen), 'row')} of X: {patients.notes.texts[unseen[0]]}."
                " predict_interval notes each one."
            )
            warn([Finding(UNSEEN, sentence, rows=tuple(unseen.tolist()))])
        with thread_limit(self.n_jobs):
            survival = self._fitted.survival(patients)
        return survival[0] if len(survival) == 1 else survival.T

    def predict_interval(
        self, X: Any = None, method: str | None = None, level: float = 0.95
    ) -> pd.DataFrame:
        """Confidence intervals for the probability, not for one patient's fate.

        Parameters
        ----------
        X : frame or array of shape (patients, covariates), optional
            New patients. Leave it out for the training patients, whom flexible models then
            predict without their own outcome.
        method : str, optional
            The way to the interval; by default the model's first, or the preset's.
        level : float, default 0.95

        Returns
        -------
        frame with the index of X, and the columns survival, se, lower, upper and note
            Where a method's variance is not positive, se and the limits are NaN and the note says
            so. If ``tau`` lists several horizons, there is a row for each patient and horizon,
            and a last column, horizon.
        """
        predictions = self._predictions(X, method, level)
        index = predictions.patients.covariates.index.repeat(len(predictions.estimates))
        return predictions.table.drop(columns=["id", "method"]).set_axis(index)

    def score(self, X: Any, y: Any) -> float:
        """Minus the IPCW Brier score, so that higher is better.

        Parameters
        ----------
        X, y
            As for `fit`. The weights come from the training patients' censoring.

        Returns
        -------
        float
            The mean over the horizons, if there are several.
        """
        patients, fitted = self._patients_in(X), self._fitted
        outcome = read_outcome(y, len(patients), self.competing_events)
        with thread_limit(self.n_jobs):
            survival = fitted.survival(patients)
        scores = [
            brier_score(fitted.training.at(tau).weights_for(patients.features, outcome), own)
            for tau, own in zip(fitted.horizons, survival, strict=True)
        ]
        return -float(np.mean(scores))

    def _predictions(self, X: Any, method: str | None, level: float) -> Predictions:
        patients = self._patients_in(X, stacklevel=5)
        with thread_limit(self.n_jobs):
            return self._fitted.predict(patients, method, level)

    def _patients_in(self, X: Any, stacklevel: int = 4) -> Patients:
        check_is_fitted(self)
        if X is None:
            return self._patients
        fitted = self._fitted
        covariates = align_columns(X, fitted.encoder)
        patients = Patients.new(covariates, fitted.encoder, pd.Series(range(len(covariates))))
        if fitted.recipe.holds_out and np.array_equal(patients.features, self._patients.features):
            sentence = (
                "These are the training patients, so each is scored with their own outcome, which "
                "flatters the model. Leave X out to score them without it."
            )
            warn([Finding("in sample", sentence)], stacklevel)
        return patients

    def _name_features(self) -> None:
        names = self._fitted.encoder.names
        self.n_features_in_ = len(names)
        self.__dict__.pop("feature_names_in_", None)
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, object)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type, tags.regressor_tags = "regressor", RegressorTags()
        tags.target_tags.required = tags.target_tags.multi_output = True
        tags.target_tags.single_output = False
        tags.input_tags.allow_nan = tags.input_tags.string = True
        tags.input_tags.categorical = tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return pickles.packed(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(pickles.unpacked(state, lambda own: type(self)(**own)._model()))
