"""The population of Butt (2024): Weibull event times, exponential censoring, five covariates."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.simulation.populations.population import Population

TAU = 37.0
COVARIATES = ("Age", "Hypertension", "BMI", "Diabetes", "Creatine kinase")
REFERENCE_PATIENT = (50.0, 0.0, 25.0, 0.0, math.exp(5.5))
# Someone must be left event-free and under observation at the horizon.
LARGEST_TOTAL_SHARE = 0.95
_HYPERTENSION, _DIABETES = 0.3, 0.2
_KINASE_RANGE = (30.0, 8000.0)


def linear_predictor(covariates: FloatArray) -> FloatArray:
    """The thesis prints these against the wrong covariates; this reproduces its appendix."""
    age, hypertension, bmi, diabetes, kinase = covariates.T[:5]
    terms = 0.05 * age + 0.405 * hypertension + 0.01 * (bmi - 25) ** 2 + 0.4 * diabetes
    return np.asarray(-terms - 0.2 * np.log(kinase))


@dataclass(frozen=True)
class ThesisPopulation(Population):
    shape: float
    scale: float  # λ₀
    censoring_rate: float  # λc
    tau: float = TAU

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        return np.column_stack(
            [
                rng.normal(50, 10, size),
                rng.random(size) < _HYPERTENSION,
                rng.normal(25, 5, size),
                rng.random(size) < _DIABETES,
                rng.lognormal(5, 1, size).clip(*_KINASE_RANGE),
            ]
        )

    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        return np.exp(-((time / self._scales(covariates)) ** self.shape))

    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        return self._scales(covariates) * hazard ** (1 / self.shape)

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        waits = rng.standard_exponential(len(covariates))
        return (
            waits / self.censoring_rate if self.censoring_rate else np.full(len(covariates), np.inf)
        )

    def _scales(self, covariates: FloatArray) -> FloatArray:
        return self.scale * np.exp(linear_predictor(covariates))


def require_feasible(censoring: float, events: float) -> None:
    if censoring + events > LARGEST_TOTAL_SHARE + 1e-9:
        raise InputError(
            f"With {censoring:.0%} censored and {events:.0%} having the event before the horizon, "
            "too few patients could be followed to it. Both are shares of all patients: lower one "
            f"so that together they are at most {LARGEST_TOTAL_SHARE:.0%}."
        )


@functools.lru_cache(maxsize=256)
def thesis_population(censoring: float, events: float, shape: float) -> ThesisPopulation:
    """The population in which these shares of all patients are censored, or fail, before τ."""
    require_feasible(censoring, events)
    predictors, masses = predictor_distribution()
    nodes, node_weights = np.polynomial.legendre.leggauss(48)
    # t = τu³ smooths the integrand near zero, where a shape below 1 has an infinite slope.
    unit = (nodes + 1) / 2
    times = TAU * np.append(unit**3, 1)
    time_weights = TAU * 1.5 * unit**2 * node_weights

    def solve(log_scale: float) -> tuple[float, float]:
        """The rate that leaves the right share at risk at τ, and the share that it censors."""
        log_hazard = shape * (np.log(times)[:, None] - log_scale - predictors)
        survival = np.exp(-np.exp(log_hazard.clip(max=50))) @ masses
        rate = math.log(max(survival[-1] / (1 - censoring - events), 1e-300)) / TAU
        return rate, rate * float(time_weights @ (survival * np.exp(-max(rate, 0) * times))[:-1])

    log_scale = brentq(lambda value: solve(value)[1] - censoring, 0, 40, xtol=1e-12)
    return ThesisPopulation(shape, math.exp(log_scale), solve(log_scale)[0] if censoring else 0.0)


@functools.cache
def predictor_distribution() -> tuple[FloatArray, FloatArray]:
    """The linear predictor's law as points and masses: a product rule, pooled on a fine grid."""
    normal = np.linspace(-5.5, 5.5, 45)
    density = np.exp(-(normal**2) / 2)
    axes = [
        (50 + 10 * normal, density),
        (np.array([0.0, 1.0]), np.array([1 - _HYPERTENSION, _HYPERTENSION])),
        (25 + 5 * normal, density),
        (np.array([0.0, 1.0]), np.array([1 - _DIABETES, _DIABETES])),
        (np.exp(5 + normal).clip(*_KINASE_RANGE), density),
    ]
    grid = np.meshgrid(*(points for points, _ in axes), indexing="ij")
    predictor = linear_predictor(np.column_stack([axis.ravel() for axis in grid]))
    mass = functools.reduce(np.multiply.outer, (masses for _, masses in axes)).ravel()
    cell = np.unique(np.round(predictor * 50), return_inverse=True)[1]
    masses = np.bincount(cell, mass)
    return np.bincount(cell, mass * predictor) / masses, masses / masses.sum()
