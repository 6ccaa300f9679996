"""What all the scikit-learn-style estimators share."""

import os
from collections.abc import Collection, Hashable, Iterator
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, clone
from sklearn.utils import RegressorTags, Tags
from sklearn.utils.validation import check_is_fitted

from ipcwvar.api import pickles
from ipcwvar.api.arguments import (
    align_columns,
    outcome_reading,
    warn,
)
from ipcwvar.api.sample import read_sample
from ipcwvar.api.training_set import read_arguments
from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, counted
from ipcwvar.files import write_whole
from ipcwvar.findings import Finding
from ipcwvar.inputs.encoding import UNSEEN
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.sample import Sample
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.model import Model
from ipcwvar.models.model_file import write_model
from ipcwvar.models.predictions import Predictions
from ipcwvar.models.self_check import check_answer, quick_validations, unexplained
from ipcwvar.models.trained import TrainedModel
from ipcwvar.models.validation import (
    STRATIFIED_CHECK,
    validate,
    validation_findings,
    validation_table,
)
from ipcwvar.seeds import seed_from_random_state
from ipcwvar.threads import thread_limit

# From the warning to the user's line: through `warn`, `_patients_in` and the public method.
_USERS_STACKLEVEL = 4


class SurvivalEstimator(BaseEstimator):
    """A model behind scikit-learn's interface. A subclass takes its parameters, and makes it."""

    # An estimator that lacks one of these parameters has the default.
    tau: Any
    landmark: Any = None
    censoring: str = "kaplan-meier"
    competing_events: Collection[float] = ()
    random_state: Any = 0
    n_jobs: int | None = None

    # Under scikit-learn's metadata routing, they arrive unasked: to drop one would be an error.
    __metadata_request__fit: ClassVar = {"entry": True, "sample_weight": True, "groups": True}
    __metadata_request__score: ClassVar = {"entry": True, "sample_weight": True}

    def _model(self) -> Model:
        """Return the model that the parameters describe."""
        raise NotImplementedError

    def fit(
        self, X: Any, y: Any, entry: Any = None, sample_weight: Any = None, groups: Any = None
    ) -> Self:
        """Learn the probability of being event-free at ``tau``.

        Parameters
        ----------
        X : frame or array of shape (patients, covariates)
            Numbers, booleans or text. Values may be missing.
        y : frame or array of shape (patients, 2), or a scikit-survival record array
            The time, and the event: 1 if it happened, 0 if the patient was censored.
        entry : array of shape (patients,), optional
            When each patient came under observation, if not at time zero.
        sample_weight : array of shape (patients,), optional
            Sampling weights, as in a survey or a case-cohort study. Their scale does not matter.
        groups : array of shape (patients,), optional
            Patients with the same value are a cluster: it stays in one fold, and the intervals
            allow for it.

        Returns
        -------
        self

        Notes
        -----
        `SurvivalBlend`, `SmoothHazard` and `CoxModel` allow for the last three. Others refuse.
        """
        arguments = read_arguments(
            X,
            y,
            self.tau,
            competing_events=self.competing_events,
            entry=entry,
            sample_weight=sample_weight,
            groups=groups,
            landmark=self.landmark,
        )
        parameters = self._copy_of_parameters()
        trained = TrainedModel.of(
            arguments.training_set,
            type(self)(**parameters)._model(),
            arguments.horizons,
            self.censoring,
            seed=seed_from_random_state(self.random_state),
            reading=outcome_reading(
                y, self.competing_events, entry=entry, weight=sample_weight, cluster=groups
            ),
        )
        with thread_limit(self.n_jobs):
            trained.require_memory(for_everyone=False)
            fits = trained.fits_to_everyone()
            faults = check_answer(trained, quick_validations(trained))
        self._adopt(trained, arguments.training_set.patients, arguments.names)
        findings = [*arguments.findings, *trained.findings]
        for fit in fits:
            findings += fit.findings
        findings += fits[-1].doubts(trained.recipe.default_method)
        warn([*findings, *unexplained(faults, findings)])
        return self

    def _copy_of_parameters(self) -> dict[str, Any]:
        """Return the parameters as they are now. `set_params` may change even those within one."""
        parameters = self.get_params(deep=False)
        return {name: clone(value, safe=False) for name, value in parameters.items()}

    def get_metadata_routing(self) -> Any:
        """Return what scikit-learn is to pass on under metadata routing.

        Returns
        -------
        MetadataRequest
            A model that cannot allow for clusters leaves ``groups`` to the splitter.
        """
        request = super().get_metadata_routing()
        if not self._model().abilities.sampling:
            request.fit.add_request(param="groups", alias=False)
        return request

    def _adopt(self, fitted: FittedModel, patients: Patients | None, names: list[Hashable]) -> Self:
        """Take on a fitted model, with the ``names`` of X, and any training patients."""
        self._fitted = fitted
        self._patients = patients
        self._fitted_with = self._copy_of_parameters()
        self.settings_ = fitted.fits_to_everyone()[-1].settings
        self._names_in_x = names
        self.n_features_in_ = len(names)
        if all(isinstance(name, str) for name in names):
            self.feature_names_in_ = np.array(names, object)
        elif hasattr(self, "feature_names_in_"):  # from an earlier fit
            del self.feature_names_in_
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
        if X is not None:
            warn(self._unseen_categories(patients))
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
        n_horizons = len(predictions.estimates)
        index = predictions.patients.covariates.index.repeat(n_horizons)
        return predictions.table.drop(columns=["id", "method"]).set_axis(index)

    def score(self, X: Any, y: Any, sample_weight: Any = None, entry: Any = None) -> float:
        """Minus the IPCW Brier score, so that higher is better.

        Parameters
        ----------
        X, y, sample_weight, entry
            As for `fit`. The censoring weights come from the training patients. They come from y
            with delayed entry or sampling weights, or if the model was loaded from a file. Patients
            are left out who could not have been followed to the horizon, or beyond the landmark.

        Returns
        -------
        float
            The mean over the horizons, if there are several.
        """
        patients = self._patients_in(X)
        fitted = self._fitted
        sample = self._sample_to_check(patients, y, entry=entry, sample_weight=sample_weight)
        warn([*sample.findings, *_forgotten_in_score(fitted, entry, sample_weight)])
        patients = patients[sample.rows]
        with thread_limit(self.n_jobs):
            by_horizon = fitted.survival(patients)
        brier_scores = [
            fitted.brier_score(patients.features, sample.outcome, tau, survival)
            for tau, survival in zip(fitted.horizons, by_horizon, strict=True)
        ]
        return -float(np.mean(brier_scores))

    def validate(
        self,
        X: Any,
        y: Any,
        *,
        level: float = 0.95,
        entry: Any = None,
        sample_weight: Any = None,
        groups: Any = None,
    ) -> pd.DataFrame:
        """How well the model predicts another cohort.

        Parameters
        ----------
        X, y, entry, sample_weight, groups
            As for `fit`, of patients that the model has not seen. With a landmark, only those who
            are followed beyond it count.
        level : float, default 0.95

        Returns
        -------
        frame with the columns measure, estimate, lower and upper
            The measures are brier, skill, auc, observed_over_expected, calibration_slope, the
            calibration curve's groups, the net benefit at each threshold, and concordance. If
            ``tau`` lists several horizons, there is a last column, horizon.
        """
        patients = self._patients_in(X)
        fitted = self._fitted
        sample = self._sample_to_check(
            patients, y, entry=entry, sample_weight=sample_weight, groups=groups
        )
        with thread_limit(self.n_jobs):
            validations = validate(fitted, patients[sample.rows], sample.outcome, level)
        findings = [*sample.findings, *validation_findings(fitted, validations)]
        warn(finding for finding in findings if finding.kind != STRATIFIED_CHECK)
        return validation_table(fitted, validations)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the blend or the smooth hazard to a file, which `ipcwvar.load_model` opens.

        Parameters
        ----------
        path : str or path
            By custom it ends in ``.ipcwvar``. The file holds no patient's row, ID or outcome.
        """
        check_is_fitted(self)
        with thread_limit(self.n_jobs):
            content = write_model(self._fitted)
        write_whole(Path(path), content)

    def _sample_to_check(self, patients: Patients, y: Any, **design: Any) -> Sample:
        """Return the outcomes that the predictions are about: those beyond the model's landmark."""
        return read_sample(
            y,
            self.competing_events,
            patients.covariates,
            landmark=self._fitted.landmark,
            may_start_later=False,
            **design,
        )

    def _predictions(self, X: Any, method: str | None, level: float) -> Predictions:
        patients = self._patients_in(X, stacklevel=_USERS_STACKLEVEL + 1)
        with thread_limit(self.n_jobs):
            return self._fitted.predict(patients, method, level)

    def _patients_in(self, X: Any, stacklevel: int = _USERS_STACKLEVEL) -> Patients:
        """Return the rows of X as new patients, or the training patients if X is None."""
        check_is_fitted(self)
        training_patients = self._patients
        if X is None:
            if training_patients is None:
                raise InputError("A saved model holds no patients of its own. Give it some, as X.")
            return training_patients
        encoder = self._fitted.encoder
        # An estimator that was pickled by an earlier release set no column aside.
        covariates = align_columns(X, getattr(self, "_names_in_x", encoder.names))
        patients = Patients.new(covariates, encoder, ids=pd.Series(range(len(covariates))))
        warn(self._fitted.about_empty_columns(patients), stacklevel)
        holds_out = self._fitted.recipe.holds_out
        if training_patients and holds_out and _are_the_same(patients, training_patients):
            sentence = (
                "These are the training patients, so each is scored with their own outcome, which "
                "flatters the model. Leave X out to score them without it."
            )
            warn([Finding("in sample", sentence)], stacklevel)
        return patients

    def _unseen_categories(self, patients: Patients) -> list[Finding]:
        """Return a warning if any patient has a category that no training patient had."""
        notes = patients.encoding_notes[self._fitted.coding]
        rows = np.flatnonzero(notes.marked(UNSEEN))
        if not len(rows):
            return []
        first = ", first" if len(rows) > 1 else ""
        sentence = (
            f"In {counted(len(rows), 'row')} of X{first}: {notes.texts[rows[0]]}."
            " predict_interval notes each one."
        )
        return [Finding(UNSEEN, sentence, rows=tuple(rows.tolist()))]

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.estimator_type = "regressor"
        tags.regressor_tags = RegressorTags()
        tags.target_tags.required = True
        tags.target_tags.multi_output = True  # the time and the event
        tags.target_tags.single_output = False
        tags.input_tags.allow_nan = True
        tags.input_tags.string = True
        tags.input_tags.categorical = True
        tags.input_tags.sparse = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        return pickles.pack(self.__dict__)

    def __setstate__(self, state: dict[str, Any]) -> None:
        def model_from(parameters: dict[str, Any]) -> Model:
            return type(self)(**parameters)._model()

        self.__dict__.update(pickles.unpack(state, model_from))


def _forgotten_in_score(fitted: FittedModel, entry: Any, sample_weight: Any) -> Iterator[Finding]:
    """Yield a warning for what the fit was given and `score` was not, as in a plain grid search."""
    for name, was_fitted_with, given in (
        ("entry", fitted.profile.has_delayed_entry, entry),
        ("sample_weight", fitted.profile.is_weighted, sample_weight),
    ):
        if was_fitted_with and given is None:
            sentence = (
                f"The model was fitted with {name}, but is scored without. If these patients were"
                " sampled alike, the score then prefers a model that ignores it. Pass it to score;"
                " in cross-validation, call sklearn.set_config(enable_metadata_routing=True)."
            )
            yield Finding(f"scored without {name}", sentence)


def _are_the_same(patients: Patients, training_patients: Patients) -> bool:
    """Return whether the patients are the training patients."""
    return np.array_equal(patients.values, training_patients.values, equal_nan=True)
