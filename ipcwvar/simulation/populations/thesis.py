"""The population of Butt (2024): Weibull event times, exponential censoring, five covariates."""

import functools
import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.simulation.populations.curve import CurvePopulation

TAU = 37.0  # the horizon, in months
COVARIATES = ("Age", "Hypertension", "BMI", "Diabetes", "Creatine kinase")
REFERENCE_PATIENT = (50.0, 0.0, 25.0, 0.0, math.exp(5.5))

# Of censoring and events together: someone must be left event-free and observed at the horizon.
LARGEST_TOTAL_SHARE = 0.95
_ROUNDING_ALLOWANCE = 1e-9

# The covariates are independent. Age and BMI are normal, and creatine kinase is log-normal.
_AGE_MEAN = 50
_AGE_SD = 10
_HYPERTENSION_SHARE = 0.3
_BMI_MEAN = 25
_BMI_SD = 5
_DIABETES_SHARE = 0.2
_LOG_KINASE_MEAN = 5
_LOG_KINASE_SD = 1
_KINASE_RANGE = (30.0, 8000.0)

# For finding the parameters that give the stated shares.
LOG_SCALE_RANGE = (0, 40)
_QUADRATURE_NODES = 48
_LARGEST_LOG_HAZARD = 50
_SMALLEST_RATIO = 1e-300  # keeps a logarithm finite
_GRID_REACH_IN_SDS = 5.5
_GRID_POINTS = 45
_CELLS_PER_UNIT = 50  # of the linear predictor


def linear_predictor(covariates: FloatArray) -> FloatArray:
    """Return each patient's shift in log survival time. The sicker the patient, the lower it is.

    The thesis prints the coefficients against the wrong covariates; these reproduce its appendix.
    """
    age, hypertension, bmi, diabetes, kinase = covariates.T[: len(COVARIATES)]
    risk = 0.05 * age + 0.405 * hypertension + 0.01 * (bmi - 25) ** 2 + 0.4 * diabetes
    return np.asarray(-risk - 0.2 * np.log(kinase))


@dataclass(frozen=True)
class ThesisPopulation(CurvePopulation):
    """Weibull event times with the scale λ₀ · exp(linear predictor), and exponential censoring."""

    shape: float
    scale: float  # λ₀
    censoring_rate: float  # λc
    tau: float = TAU

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Return the `COVARIATES` of ``size`` random patients, shape (patients, 5)."""
        age = rng.normal(_AGE_MEAN, _AGE_SD, size)
        hypertension = rng.random(size) < _HYPERTENSION_SHARE
        bmi = rng.normal(_BMI_MEAN, _BMI_SD, size)
        diabetes = rng.random(size) < _DIABETES_SHARE
        kinase = rng.lognormal(_LOG_KINASE_MEAN, _LOG_KINASE_SD, size).clip(*_KINASE_RANGE)
        return np.column_stack([age, hypertension, bmi, diabetes, kinase])

    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        """Return each patient's Weibull probability of being event-free at ``time``."""
        return np.exp(-((time / self._patient_scales(covariates)) ** self.shape))

    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        """Return the time at which each patient's cumulative hazard reaches ``hazard``."""
        return self._patient_scales(covariates) * hazard ** (1 / self.shape)

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        """Return an exponential censoring time for each patient: infinite at a rate of zero."""
        # Drawn at any rate, so that all settings use the same random numbers afterwards.
        unit_times = rng.standard_exponential(len(covariates))
        if not self.censoring_rate:
            return np.full(len(covariates), np.inf)
        return unit_times / self.censoring_rate

    def _patient_scales(self, covariates: FloatArray) -> FloatArray:
        return self.scale * np.exp(linear_predictor(covariates))


def is_feasible(censoring: float, events: float) -> bool:
    """Return whether these shares of censoring and events leave enough patients at the horizon."""
    return censoring + events <= LARGEST_TOTAL_SHARE + _ROUNDING_ALLOWANCE


def require_feasible(censoring: float, events: float) -> None:
    """Raise `InputError` if these shares of censoring and events leave too few patients at τ."""
    if not is_feasible(censoring, events):
        raise InputError(
            f"With {censoring:.0%} censored and {events:.0%} having the event before the horizon, "
            "too few patients could be followed to it. Both are shares of all patients: lower one "
            f"so that together they are at most {LARGEST_TOTAL_SHARE:.0%}."
        )


@functools.lru_cache(maxsize=256)
def thesis_population(censoring: float, events: float, shape: float) -> ThesisPopulation:
    """Return the population in which these shares are censored, or have the event, before τ."""
    require_feasible(censoring, events)
    share_at_risk = 1 - censoring - events
    predictors, masses = predictor_distribution()

    # t = τu³ smooths the integrand near zero, where a shape below 1 has an infinite slope.
    nodes, node_weights = np.polynomial.legendre.leggauss(_QUADRATURE_NODES)
    u = (nodes + 1) / 2
    times = TAU * np.append(u**3, 1)  # the nodes, then τ itself
    time_weights = TAU * 1.5 * u**2 * node_weights  # dt = 3τu² du, and du is half a node's weight

    def rate_and_share_censored(log_scale: float) -> tuple[float, float]:
        """Return the rate that leaves the right share at risk at τ, and the share censored."""
        log_hazard = shape * (np.log(times)[:, None] - log_scale - predictors)
        survival = np.exp(-np.exp(log_hazard.clip(max=_LARGEST_LOG_HAZARD))) @ masses
        rate = math.log(max(survival[-1] / share_at_risk, _SMALLEST_RATIO)) / TAU
        at_risk = survival * np.exp(-max(rate, 0) * times)
        return rate, rate * float(time_weights @ at_risk[:-1])

    def excess_censoring(log_scale: float) -> float:
        _, share_censored = rate_and_share_censored(log_scale)
        return share_censored - censoring

    log_scale = brentq(excess_censoring, *LOG_SCALE_RANGE, xtol=1e-12)
    rate, _ = rate_and_share_censored(log_scale)
    return ThesisPopulation(shape, math.exp(log_scale), rate if censoring else 0.0)


@functools.cache
def predictor_distribution() -> tuple[FloatArray, FloatArray]:
    """Return the distribution of the linear predictor, as points and their probabilities.

    It is evaluated on a grid of all five covariates, and then pooled in narrow cells.
    """
    z = np.linspace(-_GRID_REACH_IN_SDS, _GRID_REACH_IN_SDS, _GRID_POINTS)
    normal_density = np.exp(-(z**2) / 2)
    no_and_yes = np.array([0.0, 1.0])
    values_and_masses = [
        (_AGE_MEAN + _AGE_SD * z, normal_density),
        (no_and_yes, np.array([1 - _HYPERTENSION_SHARE, _HYPERTENSION_SHARE])),
        (_BMI_MEAN + _BMI_SD * z, normal_density),
        (no_and_yes, np.array([1 - _DIABETES_SHARE, _DIABETES_SHARE])),
        (np.exp(_LOG_KINASE_MEAN + _LOG_KINASE_SD * z).clip(*_KINASE_RANGE), normal_density),
    ]
    covariate_values, covariate_masses = zip(*values_and_masses, strict=True)
    grid = np.meshgrid(*covariate_values, indexing="ij")
    predictors = linear_predictor(np.column_stack([axis.ravel() for axis in grid]))
    masses = functools.reduce(np.multiply.outer, covariate_masses).ravel()

    _, cell = np.unique(np.round(predictors * _CELLS_PER_UNIT), return_inverse=True)
    cell_masses = np.bincount(cell, masses)
    cell_means = np.bincount(cell, masses * predictors) / cell_masses
    return cell_means, cell_masses / cell_masses.sum()
