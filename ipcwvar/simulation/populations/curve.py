"""The base of the built-in populations."""

from abc import abstractmethod
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.frames import as_frame
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.source import CohortSource, KnownPatients, uncensored_labels
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.weights import Weights

_PATIENTS_FOR_THE_MEDIAN = 10_000


class CurvePopulation(CohortSource):
    """Patients whose covariates are numbers, and whose whole survival curve is known."""

    has_dependent_censoring = False  # whether censoring depends on the covariates

    @abstractmethod
    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Return the covariates of ``size`` random patients, shape (patients, covariates)."""

    @abstractmethod
    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        """Return each patient's true probability of being event-free at ``time``."""

    @abstractmethod
    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        """Return the time at which each patient's cumulative hazard reaches ``hazard``."""

    @abstractmethod
    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        """Return a random censoring time for each patient, which may be infinite."""

    def cohort(self, rng: np.random.Generator, size: int) -> tuple[FloatArray, Outcome]:
        """Return the covariates and the censored outcomes of ``size`` random patients."""
        covariates = self.covariates(rng, size)
        event_time = self.event_times(covariates, rng.standard_exponential(size))
        censoring_time = self.censoring_times(rng, covariates)
        time = np.minimum(event_time, censoring_time)
        status = (event_time <= censoring_time).astype(np.int8)
        return covariates, Outcome(time, status)

    def panel(self, size: int) -> FloatArray:
        """Return the covariates of the `known_panel`."""
        return self.known_panel(size).features

    def with_truth(self, covariates: FloatArray) -> KnownPatients:
        """Return the patients with these covariates."""
        return KnownPatients(covariates, covariates, self.survival(covariates, self.tau))

    def draw_training(self, rng: np.random.Generator, size: int) -> Training:
        return Training(*self.cohort(rng, size), self.tau)

    def draw_patients(self, rng: np.random.Generator, size: int) -> KnownPatients:
        return self.with_truth(self.covariates(rng, size))

    def draw_test_set(
        self, rng: np.random.Generator, size: int, training: Training
    ) -> tuple[KnownPatients, Weights]:
        covariates, outcome = self.cohort(rng, size)
        patients = self.with_truth(covariates)
        if self.has_dependent_censoring:
            return patients, uncensored_labels(rng, patients)
        return patients, training.weights_for(covariates, outcome)

    def typical_patient(self) -> KnownPatients:
        """Return the patient who has the median of every covariate."""
        sample = self.covariates(generator(0, "panel"), _PATIENTS_FOR_THE_MEDIAN)
        return self.with_truth(np.median(sample, axis=0).round(1)[np.newaxis])

    def given_patients(self, X: Any) -> KnownPatients:
        example = self.typical_patient().features
        refusal = InputError(
            f"Each patient of this population has {example.shape[1]} numbers, in a fixed order and"
            f" with none missing, such as patients={example.tolist()}. Give values that such"
            " patients can have."
        )
        try:
            covariates = np.ascontiguousarray(as_frame(X).to_numpy(np.float64))
        except (TypeError, ValueError):
            raise refusal from None
        if covariates.shape[1] != example.shape[1] or not np.isfinite(covariates).all():
            raise refusal
        try:
            with np.errstate(divide="raise", invalid="raise"):
                return self.with_truth(covariates)
        except FloatingPointError:
            raise refusal from None
