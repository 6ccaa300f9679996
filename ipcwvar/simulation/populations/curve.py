"""What every simulated population offers."""

from abc import ABC, abstractmethod

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import Outcome

_CANDIDATES_PER_STRATUM = 100  # from whom one patient of a panel is picked


class Population(ABC):
    """Patients whose true survival curve is known."""

    tau: float  # the horizon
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
        """Return a fixed random sample: one patient from each of ``size`` equal strata of risk.

        In a plain sample this small, two or three extreme patients would decide the mean coverage.
        """
        rng = generator(0, "panel")
        candidates = self.covariates(rng, size * _CANDIDATES_PER_STRATUM)
        by_survival = np.argsort(self.survival(candidates, self.tau), kind="stable")
        stratum_starts = _CANDIDATES_PER_STRATUM * np.arange(size)
        ranks = stratum_starts + rng.integers(_CANDIDATES_PER_STRATUM, size=size)
        return candidates[by_survival[ranks]]
