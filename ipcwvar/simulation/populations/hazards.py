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
from ipcwvar.simulation.populations.curve import CurvePopulation

Effect = Callable[[FloatArray], FloatArray]
"""Covariates of shape (patients, covariates) in, a number for each patient out."""

_PATIENTS_FOR_THE_MEDIAN = 200_000
_SMALLEST_GROWTH = 1e-100  # stands in for zero, where log(1 + gx)/g tends to x


def _no_growth(covariates: FloatArray) -> FloatArray:
    return np.zeros(len(covariates))


@dataclass(frozen=True)
class HazardPopulation(CurvePopulation):
    """A population that is defined by its hazard, with exponential censoring up to a last day.

    The cumulative hazard is rate · exp(log_risk) · ∫ exp(growth · s) ds, up to s = t ** power.
    """

    label: str
    draw: Callable[[np.random.Generator, int], FloatArray]  # the covariates of so many patients
    log_risk: Effect
    rate: float
    mean_censoring: float
    end_of_study: float
    power: float = 1.0
    growth: Effect = _no_growth

    @lazy
    def tau(self) -> float:
        """The horizon: the median observed time, to three digits."""
        _, outcome = self.cohort(generator(0, "median"), _PATIENTS_FOR_THE_MEDIAN)
        return float(f"{np.median(outcome.time):.3g}")

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Return the covariates of ``size`` random patients, shape (patients, covariates)."""
        return self.draw(rng, size)

    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        """Return each patient's true probability of being event-free at ``time``."""
        upper_limit = time**self.power
        integral = upper_limit * exprel(self.growth(covariates) * upper_limit)
        return np.asarray(np.exp(-self.rate * np.exp(self.log_risk(covariates)) * integral))

    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        """Return the time at which each patient's cumulative hazard reaches ``hazard``."""
        integral = hazard / (self.rate * np.exp(self.log_risk(covariates)))
        growth = self.growth(covariates).clip(min=_SMALLEST_GROWTH)
        upper_limit = np.log1p(growth * integral) / growth
        return np.asarray(upper_limit ** (1 / self.power))

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        """Return an exponential censoring time for each patient, at most the end of the study."""
        return rng.exponential(self.mean_censoring, len(covariates)).clip(max=self.end_of_study)


def _independent_covariates(rng: np.random.Generator, size: int) -> FloatArray:
    """Return three covariates, each uniform on [−1, 1]."""
    return rng.uniform(-1, 1, (size, 3))


def _correlated_covariates(rng: np.random.Generator, size: int) -> FloatArray:
    """Return five covariates, uniform on [0, 2] and tied by a normal copula of correlation 0.5."""
    separate = rng.normal(size=(size, 5))
    shared = rng.normal(size=(size, 1))
    return np.asarray(2 * ndtr((separate + shared) / np.sqrt(2)))


# The coefficients below are those of the paper.


def _setting_1_log_risk(covariates: FloatArray) -> FloatArray:
    return covariates @ np.array([0.44, 0.66, 0.88])


def _setting_2_log_risk(covariates: FloatArray) -> FloatArray:
    x1, x2, x3 = covariates.T
    quadratic = x1**2 + x3**2 + x1 * x2 + x1 * x3 + x2 * x3
    return np.asarray(_setting_1_log_risk(covariates) + 2 / 3 * quadratic)


def _setting_3_log_risk(covariates: FloatArray) -> FloatArray:
    x3 = covariates[:, 2]
    return _setting_2_log_risk(covariates) + x3


def _setting_3_growth(covariates: FloatArray) -> FloatArray:
    x1, x2 = covariates.T[:2]
    return np.asarray((0.2 * (x1 + x2) + 0.5 * x1 * x2) ** 2)


def _nonlinear_effect(covariates: FloatArray) -> FloatArray:
    x1, x2, x3, x4, x5 = covariates.T
    return np.asarray(x1**2 * x2**3 + np.log(x3 + 1) + np.sqrt(x4 * x5 + 1) + np.exp(x5 / 2))


def _setting_4_log_risk(covariates: FloatArray) -> FloatArray:
    return _nonlinear_effect(covariates) - 8.2


def _setting_5_log_risk(covariates: FloatArray) -> FloatArray:
    return _nonlinear_effect(covariates) ** 2 / 20 - 6


HAZARD_POPULATIONS = {
    "setting-1": HazardPopulation(
        label="Setting 1: linear",
        draw=_independent_covariates,
        log_risk=_setting_1_log_risk,
        rate=0.1,
        mean_censoring=30,
        end_of_study=30,
    ),
    "setting-2": HazardPopulation(
        label="Setting 2: interactions",
        draw=_independent_covariates,
        log_risk=_setting_2_log_risk,
        rate=0.1,
        mean_censoring=30,
        end_of_study=30,
    ),
    "setting-3": HazardPopulation(
        label="Setting 3: effects change over time",
        draw=_independent_covariates,
        log_risk=_setting_3_log_risk,
        rate=0.02,
        mean_censoring=30,
        end_of_study=30,
        growth=_setting_3_growth,
    ),
    "setting-4": HazardPopulation(
        label="Setting 4: steep",
        draw=_correlated_covariates,
        log_risk=_setting_4_log_risk,
        rate=0.05,
        mean_censoring=28,
        end_of_study=34,
        power=2,
    ),
    "setting-5": HazardPopulation(
        label="Setting 5: steeper",
        draw=_correlated_covariates,
        log_risk=_setting_5_log_risk,
        rate=0.05,
        mean_censoring=45,
        end_of_study=34,
        power=2,
    ),
}
