"""The thesis's population under censoring that depends on the covariates.

Censoring and events still hit their stated shares of all patients before the horizon.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from ipcwvar.arrays import FloatArray
from ipcwvar.simulation.populations.thesis import (
    TAU,
    ThesisPopulation,
    linear_predictor,
    predictor_distribution,
    require_feasible,
    thesis_population,
)

LAST_YEAR, _MONTHS = 2024, 12
Staying = Callable[[float, FloatArray, FloatArray], FloatArray]
"""G, from the censoring rate, a column of times and a row of linear predictors."""


@dataclass(frozen=True)
class ClosingDatePopulation(ThesisPopulation):
    """Patients enter evenly for 1/``censoring_rate`` months, and are followed until then.

    The year of entry is a sixth covariate. ``trend`` is its effect on the log hazard, a year.
    """

    has_dependent_censoring = True

    trend: float = 0.0

    @property
    def _recruitment(self) -> float:
        return 1 / (self.censoring_rate or 0.1 / _MONTHS)

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        own = super().covariates(rng, size)
        return np.column_stack(
            [own, LAST_YEAR - rng.uniform(0, self._recruitment, size) // _MONTHS]
        )

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        shortest = _MONTHS * (LAST_YEAR - covariates[:, -1])
        times = rng.uniform(shortest, np.minimum(shortest + _MONTHS, self._recruitment))
        return times if self.censoring_rate else times + np.inf

    def _scales(self, covariates: FloatArray) -> FloatArray:
        years = covariates[:, -1] - (LAST_YEAR - self._recruitment / _MONTHS / 2)
        return super()._scales(covariates) * np.exp(-self.trend * years / self.shape)


@dataclass(frozen=True)
class DropOutPopulation(ThesisPopulation):
    """The sicker a patient, the sooner they leave."""

    has_dependent_censoring = True

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        return super().censoring_times(rng, covariates) / _haste(linear_predictor(covariates))


def _haste(predictors: FloatArray) -> FloatArray:
    """The relative hazard of leaving: 1 for a typical patient, and 2 for one a good SD sicker."""
    return np.exp(-(predictors + 4))


def _solve(censoring: float, events: float, shape: float, staying: Staying) -> tuple[float, float]:
    """The scale λ₀ and the censoring rate that give these shares."""
    if not censoring:
        return thesis_population(0.0, events, shape).scale, 0.0
    require_feasible(censoring, events)
    predictors, masses = predictor_distribution()
    times = TAU * np.linspace(0, 1, 301)[:, None] ** 3  # dense where a shape below 1 is steep

    def solve(log_scale: float) -> tuple[float, float]:
        """The rate that leaves the right share at risk at τ, and the share who have the event."""
        survival = np.exp(-((times / np.exp(log_scale + predictors)) ** shape))

        def too_many_left(rate: float) -> float:
            left = (survival[-1] * staying(rate, times[-1:], predictors)[0]) @ masses
            return float(left - (1 - censoring - events))

        rate = brentq(too_many_left, 0, 1e3, xtol=1e-14) if too_many_left(0) > 0 else 0.0
        middle = staying(rate, (times[1:] + times[:-1]) / 2, predictors)
        return rate, float(np.sum(-np.diff(survival, axis=0) * middle, axis=0) @ masses)

    log_scale = brentq(lambda value: solve(value)[1] - events, 0, 40, xtol=1e-10)
    return math.exp(log_scale), solve(log_scale)[0]


@functools.lru_cache(maxsize=256)
def closing_date_population(censoring: float, events: float, shape: float) -> ClosingDatePopulation:
    found = _solve(censoring, events, shape, lambda rate, time, _: (1 - rate * time).clip(min=0))
    return ClosingDatePopulation(shape, *found)


@functools.lru_cache(maxsize=256)
def drop_out_population(censoring: float, events: float, shape: float) -> DropOutPopulation:
    found = _solve(
        censoring, events, shape, lambda rate, time, own: np.exp(-rate * time * _haste(own))
    )
    return DropOutPopulation(shape, *found)


class CensoringType(NamedTuple):
    label: str
    explanation: str
    population: Callable[[float, float, float], ThesisPopulation]
    further_covariates: tuple[float, ...] = ()  # of the one patient who is predicted


CENSORING_TYPES = {
    "independent": CensoringType(
        "Independent", "Patients leave at random, as in the thesis.", thesis_population
    ),
    "closing-date": CensoringType(
        "Closing date",
        "Follow-up ends for everyone on one date, and the year of entry is a covariate. A single"
        " patient is from the last year but one.",
        closing_date_population,
        (LAST_YEAR - 1.0,),
    ),
    "risk": CensoringType(
        "The sick drop out",
        "The higher a patient's risk, the sooner they leave.",
        drop_out_population,
    ),
}
