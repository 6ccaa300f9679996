"""What every simulated population offers."""

from abc import ABC, abstractmethod

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.seeds import generator
from ipcwvar.survival.outcome import Outcome


class Population(ABC):
    """Patients whose true survival curve is known."""

    tau: float
    has_dependent_censoring = False

    @abstractmethod
    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray: ...

    @abstractmethod
    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        """S(time | x) for each row."""

    @abstractmethod
    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        """When each patient's cumulative hazard reaches ``hazard``."""

    @abstractmethod
    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray: ...

    def cohort(self, rng: np.random.Generator, size: int) -> tuple[FloatArray, Outcome]:
        covariates = self.covariates(rng, size)
        event = self.event_times(covariates, rng.standard_exponential(size))
        censoring = self.censoring_times(rng, covariates)
        return covariates, Outcome(
            np.minimum(event, censoring), (event <= censoring).astype(np.int8)
        )

    def panel(self, size: int) -> FloatArray:
        """A fixed random sample with one patient from each of ``size`` equal strata of true risk.

        In a plain sample this small, two or three extreme patients would decide the mean coverage.
        """
        rng, stratum = generator(0, "panel"), 100
        pool = self.covariates(rng, size * stratum)
        by_risk = np.argsort(self.survival(pool, self.tau), kind="stable")
        return pool[by_risk[stratum * np.arange(size) + rng.integers(stratum, size=size)]]
