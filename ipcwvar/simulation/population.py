"""What every simulated population offers."""

from abc import ABC, abstractmethod

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.survival.outcome import Outcome


class Population(ABC):
    """Patients whose true survival curve is known."""

    tau: float

    @abstractmethod
    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray: ...

    @abstractmethod
    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        """S(time | x) for each row."""

    @abstractmethod
    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        """When each patient's cumulative hazard reaches ``hazard``."""

    @abstractmethod
    def censoring_times(self, rng: np.random.Generator, size: int) -> FloatArray: ...

    def cohort(self, rng: np.random.Generator, size: int) -> tuple[FloatArray, Outcome]:
        covariates = self.covariates(rng, size)
        event = self.event_times(covariates, rng.standard_exponential(size))
        censoring = self.censoring_times(rng, size)
        return covariates, Outcome(
            np.minimum(event, censoring), (event <= censoring).astype(np.int8)
        )
