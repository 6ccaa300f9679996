"""The fitted model behind the Python estimators, the commands and the pages.

A `TrainedModel` has its training patients, and a `RestoredModel` came from a file.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, counted, require_count, require_level, subject
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.patients import NOT_IN_TRAINING, Patients
from ipcwvar.inputs.profile import CohortProfile
from ipcwvar.lazy import lazy
from ipcwvar.models.censoring_guard import BEYOND_FOLLOW_UP, beyond_follow_up_note
from ipcwvar.models.cross_fitting import Estimates, Predictor
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.model import Fit, Model
from ipcwvar.models.predictions import Predictions
from ipcwvar.survival.censoring_pattern import CensoringPattern
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.units import condition_phrase, state_phrase, time_phrase, with_condition

_NOTABLE_SHIFT = 0.02


class FittedModel(ABC):
    """Holds the encoding, the fits and the rules for reading new rows."""

    recipe: Model  # as it was asked for, before any tuning
    encoder: Encoder
    profile: CohortProfile  # of the patients that it learned from
    horizons: tuple[float, ...]  # rising
    seed: int
    reading: Mapping[str, Any]  # how its table was read, by option

    def __post_init__(self) -> None:
        require_count("The seed", self.seed, 0)

    @property
    @abstractmethod
    def predictor(self) -> Predictor:
        """What sends each patient to their fits."""

    @property
    @abstractmethod
    def unit(self) -> str:
        """The unit of the horizons, such as "days", or "" if it is not known."""

    @property
    def landmark(self) -> float:
        """The time at which a patient must be event-free for the predictions to hold, or 0."""
        return self.profile.landmark

    @property
    def condition(self) -> str:
        """The landmark in words, such as "if event-free at 1 year", or "" if there is none."""
        if not self.landmark:
            return ""
        return condition_phrase(self.landmark, self.unit, has_competing=self.has_competing)

    @property
    def has_competing(self) -> bool:
        """Whether any training patient had a competing event."""
        return bool(self.profile.competing)

    @abstractmethod
    def brier_score(
        self, features: FloatArray, outcome: Outcome, tau: float, survival: FloatArray
    ) -> float:
        """Return the IPCW Brier score of ``survival``, as predicted for other patients."""

    @abstractmethod
    def megabytes_for_a_few(self) -> float:
        """Return the memory that the intervals of a few patients take."""

    @abstractmethod
    def _censoring_pattern(self, tau: float) -> CensoringPattern:
        """Return the training cohort's pattern of censoring, with at least its limits."""

    @abstractmethod
    def _saw_events_by(self, tau: float) -> bool:
        """Return whether any training patient had the event by ``tau``."""

    @property
    def model(self) -> Model:
        """The model with the options that the fits use."""
        return self.recipe

    @property
    def coding(self) -> Coding:
        """The matrix that the fits read."""
        return self.recipe.coding

    def phrase(self, time: float) -> str:
        """Return a time in words, with the model's unit."""
        return time_phrase(time, self.unit)

    def horizon_phrase(self, *horizons: float) -> str:
        """Return one or several horizons in words, with the condition of any landmark."""
        return with_condition(" and ".join(map(self.phrase, horizons)), self.condition)

    @property
    def state(self) -> str:
        """What a survival probability is the chance of being, such as "event-free"."""
        return state_phrase(has_competing=self.has_competing)

    def probability_label(self, tau: float) -> str:
        """Return the label of a survival probability, such as "Event-free at 3 years"."""
        return f"{self.state.capitalize()} at {self.horizon_phrase(tau)}"

    def competing_share(self, patient: Patients, tau: float) -> float:
        """Return, of patients like this one without the event, the share with a competing one."""
        fit = self.fits_for(patient)[self.horizons.index(tau)]
        shares = fit.competing_share(patient.matrix(self.coding))
        return np.nan if shares is None else float(shares[0])

    def fits_to_everyone(self) -> list[Fit]:
        """Return the fits to all the training patients, one for each horizon."""
        return self.predictor.fits()

    def fits_for(self, patient: Patients) -> list[Fit]:
        """Return the fits that predict one patient, one for each horizon.

        They are kept, so that editing the patient needs no refit.
        """
        (fold,) = self.predictor.folds_of(patient.training_rows).tolist()
        return self.predictor.fits(fold)

    @lazy
    def usual_features(self) -> list[FloatArray]:
        """For each covariate, the values of its profile, encoded: shape (values, its columns)."""
        return [
            self.encoder.encode_covariate(name, covariate.values, self.coding)
            for name, covariate in zip(self.encoder.names, self.profile.covariates, strict=True)
        ]

    def survival(self, patients: Patients) -> FloatArray:
        """Return the probability of being event-free, shape (horizons, patients)."""
        return self.predictor.survival(patients.matrix(self.coding), patients.training_rows)

    def curve(
        self,
        patient: Patients,
        level: float,
        times: FloatArray | None = None,
        method: str | None = None,
    ) -> pd.DataFrame:
        """Return one patient's curve up to the last horizon. It needs ``abilities.curves``."""
        fits = self.fits_for(patient)
        level = require_level(level)
        method = self.recipe.require_method(method)
        encoded = patient.matrix(self.coding)
        return fits[0].curve(fits, encoded, times, level, self.profile.patients, method)

    def estimates(
        self, patients: Patients, methods: Sequence[str], level: float, tau: float
    ) -> dict[str, Estimate]:
        """Return the patients' estimates at one horizon, by method."""
        by_method = self.predictor.estimates(
            patients.matrix(self.coding), patients.training_rows, methods, level
        ).by_method
        horizon = self.horizons.index(tau)
        return {method: by_horizon[horizon] for method, by_horizon in by_method.items()}

    def predict(
        self, patients: Patients, method: str | None, level: float, rows: IntArray | None = None
    ) -> Predictions:
        """Return the patients' estimates at every horizon, with their notes and findings.

        Training patients are cross-fitted if the model says so. If ``rows`` is given, the other
        patients get NaN.
        """
        method = self.recipe.require_method(method)
        level = require_level(level)
        if rows is None:
            rows = np.arange(len(patients))
        features = patients.matrix(self.coding)[rows]
        training_rows = patients.training_rows[rows]
        by_method, fit_settings, fit_findings = self._estimate(
            features, training_rows, method, level
        )
        shifts = self.predictor.shifts_by_absence(features, training_rows)
        estimates = {}
        notes = {}
        for tau, estimate_of_rows, shift in zip(
            self.horizons, by_method[method], shifts, strict=True
        ):
            estimates[tau] = Estimate.scattered(len(patients), [(rows, estimate_of_rows)])
            notes[tau] = self._notes(patients, method, tau, estimates[tau])
            _note_shifts(notes[tau], rows, shift)
            for finding in fit_findings:
                notes[tau].add(rows, finding.note)
        findings = (
            *fit_findings,
            *self._option_findings(),
            *self._missing_intervals(list(estimates.values())),
        )
        return Predictions(
            patients=patients,
            model=self.model,
            method=method,
            level=level,
            estimates=estimates,
            notes=notes,
            settings=_ranges_of_settings(fit_settings),
            findings=findings,
        )

    def about_empty_columns(self, patients: Patients) -> list[Finding]:
        """Return a warning if several new patients all lack a covariate that the model learned."""
        is_empty = np.asarray(np.isnan(patients.values).all(axis=0))
        if len(patients) < 2 or not is_empty.any():
            return []
        covariates = zip(self.encoder.names, self.profile.covariates, is_empty, strict=True)
        names = [str(name) for name, profile, empty in covariates if empty and profile.missing < 1]
        if not names:
            return []
        if self.coding is Coding.VALUES:
            effect = "Each estimate is averaged over its likely values, and so says less"
        else:
            effect = "Everyone gets the median or the most common category, so estimates mislead"
        sentence = (
            f"{subject(names, 'is', 'are')} empty for every new patient."
            f" {effect}. Check that the values were exported."
        )
        return [Finding("empty column", sentence, columns=tuple(names))]

    def _estimate(
        self, features: FloatArray, training_rows: IntArray, method: str, level: float
    ) -> Estimates:
        return self.predictor.estimates(features, training_rows, [method], level)

    def _option_findings(self) -> tuple[Finding, ...]:
        """Return what there is to say about how the model's options were chosen."""
        return ()

    def _notes(self, patients: Patients, method: str, tau: float, estimate: Estimate) -> RowNotes:
        model = self.model
        notes = RowNotes(len(patients))
        advice = model.if_no_interval
        notes.add(estimate.variance < 0, f"negative variance, so no interval: {advice}")
        notes.add(estimate.variance == 0, f"zero variance, so no interval: {advice}")
        notes.extend(patients.notes)
        notes.extend(patients.encoding_notes[self.coding])
        if not (model.holds_out or model.abilities.in_sample):
            notes.add(patients.training_rows != NOT_IN_TRAINING, "scored in sample")
        is_beyond = self._censoring_pattern(tau).beyond_follow_up(patients.features)
        notes.add(is_beyond, beyond_follow_up_note(model), BEYOND_FOLLOW_UP)
        if not self._saw_events_by(tau):
            notes.add(slice(None), "no training patient had the event by the horizon")
        if remark := model.method_remark(method):
            notes.add(np.isfinite(estimate.survival), remark)
        return notes

    def _missing_intervals(self, estimates: list[Estimate]) -> list[Finding]:
        """Return a finding on the patients who lack an interval at some horizon, if any do."""
        lacks_interval = np.any([estimate.variance <= 0 for estimate in estimates], axis=0)
        rows = np.flatnonzero(lacks_interval)
        if not len(rows):
            return []
        sentence = (
            f"The variance is not positive for {counted(len(rows), 'patient')}, so their interval"
            f" is empty: {self.model.if_no_interval}."
        )
        return [Finding("no interval", sentence, rows=tuple(rows.tolist()))]


def require_influence(model: Model) -> None:
    """Refuse a model that cannot say which training patients move a prediction."""
    if not model.abilities.influence:
        raise InputError(
            "Influential patients are shown for bagged trees. Choose that model.",
            Remedy.see("model"),
        )


def _note_shifts(notes: RowNotes, rows: IntArray, shifts: FloatArray) -> None:
    """Note for which of these rows it matters that a value is missing, whatever the value is."""
    matters = np.abs(shifts) >= _NOTABLE_SHIFT
    texts = [
        f"the absence itself {'raises' if shift > 0 else 'lowers'} the estimate by"
        f" {100 * abs(shift):.0f} points, as training patients without it fared differently"
        for shift in shifts[matters]
    ]
    notes.add(rows[matters], texts)


def _ranges_of_settings(fit_settings: list[dict[str, Any]]) -> dict[str, str]:
    """Return each setting as text: its value, or "low to high" where the fits differ."""
    if not fit_settings:
        return {}
    ranges = {}
    for label in fit_settings[0]:
        values = sorted({settings[label] for settings in fit_settings})
        ranges[label] = f"{values[0]} to {values[-1]}" if len(values) > 1 else str(values[0])
    return ranges
