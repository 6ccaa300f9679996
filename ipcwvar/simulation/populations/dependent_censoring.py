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
    LOG_SCALE_RANGE,
    TAU,
    ThesisPopulation,
    linear_predictor,
    predictor_distribution,
    require_feasible,
    thesis_population,
)

LAST_YEAR = 2024  # follow-up closes at its end
_MONTHS_PER_YEAR = 12
_RATE_WITHOUT_CENSORING = 0.1 / _MONTHS_PER_YEAR  # spreads the years of entry over a decade
_TYPICAL_PREDICTOR = -4
_TIME_GRID_POINTS = 301
_RATE_RANGE = (0, 1e3)

CensoringSurvival = Callable[[float, FloatArray, FloatArray], FloatArray]
"""The chance G of not being censored, from a rate, a column of times and a row of predictors."""


@dataclass(frozen=True)
class ClosingDatePopulation(ThesisPopulation):
    """Patients enter evenly for 1/``censoring_rate`` months, and are followed until then.

    The year of entry is a sixth covariate. ``trend`` is its effect on the log hazard, a year.
    """

    has_dependent_censoring = True

    trend: float = 0.0

    @property
    def _recruitment_months(self) -> float:
        return 1 / (self.censoring_rate or _RATE_WITHOUT_CENSORING)

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        """Return the thesis's covariates and then the year of entry, shape (patients, 6)."""
        thesis_covariates = super().covariates(rng, size)
        months_before_closing = rng.uniform(0, self._recruitment_months, size)
        entry_year = LAST_YEAR - months_before_closing // _MONTHS_PER_YEAR
        return np.column_stack([thesis_covariates, entry_year])

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        """Return the months to the closing date, from a random day in each year of entry."""
        entry_year = covariates[:, -1]
        shortest = _MONTHS_PER_YEAR * (LAST_YEAR - entry_year)
        longest = np.minimum(shortest + _MONTHS_PER_YEAR, self._recruitment_months)
        times = rng.uniform(shortest, longest)
        return times if self.censoring_rate else np.full(len(times), np.inf)

    def _patient_scales(self, covariates: FloatArray) -> FloatArray:
        middle_year = LAST_YEAR - self._recruitment_months / _MONTHS_PER_YEAR / 2
        years_from_middle = covariates[:, -1] - middle_year
        trend_factor = np.exp(-self.trend * years_from_middle / self.shape)
        return super()._patient_scales(covariates) * trend_factor


@dataclass(frozen=True)
class DropOutPopulation(ThesisPopulation):
    """The thesis's population, but the sicker a patient, the sooner they leave."""

    has_dependent_censoring = True

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        """Return an exponential censoring time for each patient, at a rate that rises with risk."""
        hazard_ratios = _drop_out_hazard_ratio(linear_predictor(covariates))
        return super().censoring_times(rng, covariates) / hazard_ratios


@functools.lru_cache(maxsize=256)
def closing_date_population(censoring: float, events: float, shape: float) -> ClosingDatePopulation:
    """Return the population with a closing date that has these shares of censoring and events."""
    scale, rate = _scale_and_rate(censoring, events, shape, _uncensored_by_closing_date)
    return ClosingDatePopulation(shape, scale, rate)


@functools.lru_cache(maxsize=256)
def drop_out_population(censoring: float, events: float, shape: float) -> DropOutPopulation:
    """Return the population whose sick drop out that has these shares of censoring and events."""
    scale, rate = _scale_and_rate(censoring, events, shape, _uncensored_by_drop_out)
    return DropOutPopulation(shape, scale, rate)


def _drop_out_hazard_ratio(predictors: FloatArray) -> FloatArray:
    """Return the relative hazard of leaving: 1 if typical, and 2 if a good SD sicker."""
    return np.exp(-(predictors - _TYPICAL_PREDICTOR))


def _uncensored_by_closing_date(
    rate: float, times: FloatArray, predictors: FloatArray
) -> FloatArray:
    return (1 - rate * times).clip(min=0)


def _uncensored_by_drop_out(rate: float, times: FloatArray, predictors: FloatArray) -> FloatArray:
    return np.exp(-rate * times * _drop_out_hazard_ratio(predictors))


def _scale_and_rate(
    censoring: float, events: float, shape: float, uncensored: CensoringSurvival
) -> tuple[float, float]:
    """Return the Weibull scale λ₀ and the censoring rate that give these shares before τ."""
    if not censoring:
        return thesis_population(0.0, events, shape).scale, 0.0
    require_feasible(censoring, events)
    share_at_risk = 1 - censoring - events
    predictors, masses = predictor_distribution()
    # The times are dense near zero, where a shape below 1 is steep.
    times = TAU * np.linspace(0, 1, _TIME_GRID_POINTS)[:, None] ** 3
    midpoints = (times[1:] + times[:-1]) / 2

    def rate_and_event_share(log_scale: float) -> tuple[float, float]:
        """Return the rate that leaves the right share at risk at τ, and the share with events."""
        survival = np.exp(-((times / np.exp(log_scale + predictors)) ** shape))

        def excess_at_risk(rate: float) -> float:
            at_risk = survival[-1] * uncensored(rate, times[-1:], predictors)[0]
            return float(at_risk @ masses - share_at_risk)

        rate = brentq(excess_at_risk, *_RATE_RANGE, xtol=1e-14) if excess_at_risk(0) > 0 else 0.0
        observed_events = -np.diff(survival, axis=0) * uncensored(rate, midpoints, predictors)
        return rate, float(np.sum(observed_events, axis=0) @ masses)

    def excess_events(log_scale: float) -> float:
        _, event_share = rate_and_event_share(log_scale)
        return event_share - events

    log_scale = brentq(excess_events, *LOG_SCALE_RANGE, xtol=1e-10)
    rate, _ = rate_and_event_share(log_scale)
    return math.exp(log_scale), rate


class CensoringType(NamedTuple):
    """A way in which the patients of the thesis's population are censored."""

    label: str
    explanation: str
    population: Callable[[float, float, float], ThesisPopulation]  # of censoring, events, shape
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
        further_covariates=(LAST_YEAR - 1.0,),
    ),
    "risk": CensoringType(
        "The sick drop out",
        "The higher a patient's risk, the sooner they leave.",
        drop_out_population,
    ),
}
