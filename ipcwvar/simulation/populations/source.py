"""What a simulation needs of a population, whoever defined it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import generator
from ipcwvar.survival.weights import Weights

_CANDIDATES_PER_STRATUM = 100  # from whom one patient of a panel is picked
_CANDIDATES_FOR_THE_MEDIAN = 1001


@dataclass(frozen=True, eq=False)
class KnownPatients:
    """Encoded patients, with their true probability of being event-free at the horizon."""

    features: FloatArray
    values: FloatArray
    truth: FloatArray

    def __len__(self) -> int:
        return len(self.truth)

    def __getitem__(self, rows: IntArray | slice) -> "KnownPatients":
        return KnownPatients(self.features[rows], self.values[rows], self.truth[rows])

    def followed_by(self, others: "KnownPatients") -> "KnownPatients":
        """Return these patients and then the ``others``."""
        return KnownPatients(
            np.vstack([self.features, others.features]),
            np.vstack([self.values, others.values]),
            np.append(self.truth, others.truth),
        )

    def matrix(self, coding: Coding) -> FloatArray:
        """Return the covariates as a model of this coding reads them."""
        return self.values if coding is Coding.VALUES else self.features


class CohortSource(ABC):
    """A population from which cohorts are drawn, and whose truth at the horizon is known."""

    label: str
    tau: float  # the horizon
    landmark = 0.0  # the truth is among those who are event-free at this time
    has_competing_events = False

    @abstractmethod
    def draw_training(self, rng: np.random.Generator, size: int) -> Training:
        """Return a cohort of ``size`` random patients, with their censored outcomes."""

    @abstractmethod
    def draw_patients(self, rng: np.random.Generator, size: int) -> KnownPatients:
        """Return ``size`` random patients."""

    @abstractmethod
    def given_patients(self, X: Any) -> KnownPatients:
        """Return the patients in a user's table, or raise `InputError`."""

    def draw_test_set(
        self, rng: np.random.Generator, size: int, training: Training
    ) -> tuple[KnownPatients, Weights]:
        """Return new patients and their labels, to score a model that learned from ``training``."""
        patients = self.draw_patients(rng, size)
        return patients, uncensored_labels(rng, patients)

    def known_panel(self, size: int) -> KnownPatients:
        """Return a fixed random sample: one patient from each of ``size`` equal strata of risk.

        In a plain sample this small, two or three extreme patients would decide the mean coverage.
        """
        rng = generator(0, "panel")
        candidates = self.draw_patients(rng, size * _CANDIDATES_PER_STRATUM)
        by_survival = np.argsort(candidates.truth, kind="stable")
        stratum_starts = _CANDIDATES_PER_STRATUM * np.arange(size)
        ranks = stratum_starts + rng.integers(_CANDIDATES_PER_STRATUM, size=size)
        return candidates[by_survival[ranks]]

    def typical_patient(self) -> KnownPatients:
        """Return one patient, whose risk is the population's median."""
        candidates = self.draw_patients(generator(0, "panel"), _CANDIDATES_FOR_THE_MEDIAN)
        by_survival = np.argsort(candidates.truth, kind="stable")
        return candidates[by_survival[[len(candidates) // 2]]]


def uncensored_labels(rng: np.random.Generator, patients: KnownPatients) -> Weights:
    """Return each patient's state at the horizon, drawn from the truth, with equal weights.

    Where censoring depends on the covariates, weights would reward a model for sharing their bias.
    """
    event_free = rng.random(len(patients)) < patients.truth
    return Weights(event_free, np.ones(len(patients)))
