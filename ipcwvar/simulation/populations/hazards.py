"""The five generators of Ben Arie and Gorfine, each with a hazard h₀(t) exp g(t, x).

Two misprints are corrected: in setting 3, x₀ and x₁ are the first two covariates (which gives 50%
censoring, not the stated 30%), and in setting 4, log(x³ + 1) is log(x₃ + 1).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtr

from ipcwvar.arrays import FloatArray
from ipcwvar.lazy import lazy
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.population import Population

Effect = Callable[[FloatArray], FloatArray]


def _no_growth(x: FloatArray) -> FloatArray:
    return np.zeros(len(x))


@dataclass(frozen=True)
class HazardPopulation(Population):
    """Cumulative hazard H = rate · exp(log_risk) · ∫ exp(growth · s) ds, up to s = t ** power."""

    label: str
    draw: Callable[[np.random.Generator, int], FloatArray]
    log_risk: Effect
    rate: float
    mean_censoring: float
    end_of_study: float
    power: float = 1.0
    growth: Effect = _no_growth

    @lazy
    def tau(self) -> float:
        """The median observed time, to three digits."""
        outcome = self.cohort(generator(0, "median"), 200_000)[1]
        return float(f"{np.median(outcome.time):.3g}")

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.draw(rng, size)

    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        clock = time**self.power
        exposure = clock * exprel(self.growth(covariates) * clock)
        return np.asarray(np.exp(-self.rate * np.exp(self.log_risk(covariates)) * exposure))

    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        exposure = hazard / (self.rate * np.exp(self.log_risk(covariates)))
        growth = self.growth(covariates).clip(min=1e-100)
        return np.asarray((np.log1p(growth * exposure) / growth) ** (1 / self.power))

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        return rng.exponential(self.mean_censoring, len(covariates)).clip(max=self.end_of_study)


def _cube(rng: np.random.Generator, size: int) -> FloatArray:
    return rng.uniform(-1, 1, (size, 3))


def _copula(rng: np.random.Generator, size: int) -> FloatArray:
    """Uniform on [0, 2], tied by a Gaussian copula with correlation 0.5."""
    normal = (rng.normal(size=(size, 5)) + rng.normal(size=(size, 1))) / np.sqrt(2)
    return np.asarray(2 * ndtr(normal))


def _linear(x: FloatArray) -> FloatArray:
    return x @ np.array([0.44, 0.66, 0.88])


def _quadratic(x: FloatArray) -> FloatArray:
    x1, x2, x3 = x.T
    return np.asarray(_linear(x) + 2 / 3 * (x1**2 + x3**2 + x1 * x2 + x1 * x3 + x2 * x3))


def _tilted(x: FloatArray) -> FloatArray:
    return _quadratic(x) + x[:, 2]


def _growth(x: FloatArray) -> FloatArray:
    return (0.2 * (x[:, 0] + x[:, 1]) + 0.5 * x[:, 0] * x[:, 1]) ** 2


def _deep(x: FloatArray) -> FloatArray:
    x1, x2, x3, x4, x5 = x.T
    return np.asarray(x1**2 * x2**3 + np.log(x3 + 1) + np.sqrt(x4 * x5 + 1) + np.exp(x5 / 2))


def _steep(x: FloatArray) -> FloatArray:
    return _deep(x) - 8.2


def _steeper(x: FloatArray) -> FloatArray:
    return _deep(x) ** 2 / 20 - 6


HAZARD_POPULATIONS = {
    "setting-1": HazardPopulation("Setting 1: linear", _cube, _linear, 0.1, 30, 30),
    "setting-2": HazardPopulation("Setting 2: interactions", _cube, _quadratic, 0.1, 30, 30),
    "setting-3": HazardPopulation(
        "Setting 3: effects change over time", _cube, _tilted, 0.02, 30, 30, growth=_growth
    ),
    "setting-4": HazardPopulation("Setting 4: steep", _copula, _steep, 0.05, 28, 34, power=2),
    "setting-5": HazardPopulation("Setting 5: steeper", _copula, _steeper, 0.05, 45, 34, power=2),
}
