"""Further populations, chosen to be hard for forests or for the smooth pilot of `ijk-stable`."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, log_ndtr

from ipcwvar.arrays import FloatArray
from ipcwvar.simulation.populations.curve import CurvePopulation
from ipcwvar.simulation.populations.hazards import Effect, HazardPopulation

Draw = Callable[[np.random.Generator, int], FloatArray]


def _normal(columns: int, correlation: float = 0) -> Draw:
    def draw(rng: np.random.Generator, size: int) -> FloatArray:
        separate = rng.normal(size=(size, columns))
        common = rng.normal(size=(size, 1))
        return np.sqrt(1 - correlation) * separate + np.sqrt(correlation) * common

    return draw


def _mixed(uniform: int, binary: int) -> Draw:
    return lambda rng, size: np.hstack(
        [rng.random((size, uniform)), rng.random((size, binary)) < 0.4]
    )


def _population(label: str, draw: Draw, log_risk: Effect, rate: float = 0.1) -> HazardPopulation:
    return HazardPopulation(label, draw, log_risk, rate, mean_censoring=15, end_of_study=30)


# These were in view while the rule was settled.
SEEN = [
    _population(
        "3 of 25 covariates matter",
        _normal(25),
        lambda x: 0.7 * x[:, 0] - 0.5 * x[:, 1] + 0.6 * (x[:, 2] > 0) - 0.3,
    ),
    _population(
        "A pure interaction", _normal(6), lambda x: 0.8 * x[:, 0] * x[:, 1] + 0.5 * x[:, 2]
    ),
    _population(
        "Steps",
        _mixed(4, 3),
        lambda x: 1.2 * (x[:, 0] > 0.6) + 0.9 * (x[:, 1] > 0.3) * x[:, 4] - 0.6 * x[:, 5] - 0.5,
    ),
    _population("Ten weak effects", _normal(10), lambda x: x @ np.linspace(0.3, 0, 10)),
    _population(
        "An interaction among 50", _normal(50), lambda x: 0.6 * x[:, 0] + 0.6 * x[:, 1] * x[:, 2]
    ),
]
UNSEEN = [
    _population("No effect at all", _mixed(3, 3), lambda x: 0 * x[:, 0]),
    _population(
        "A wave and a ridge",
        _mixed(8, 0),
        lambda x: 0.8 * np.sin(2 * np.pi * x[:, 0]) + 2 * np.abs(x[:, 1] - x[:, 2]) - 0.7,
    ),
    _population(
        "Six yes/no covariates",
        _mixed(0, 6),
        lambda x: x @ [0.8, -0.6, 0.4, 0, 0, 0] + 0.8 * x[:, 0] * x[:, 3] - 0.3,
    ),
    _population(
        "Correlated, rare events",
        _normal(12, 0.5),
        lambda x: 0.5 * x[:, 0] + 0.3 * x[:, 1] ** 2 - 0.3 * x[:, 2],
        0.01,
    ),
    _population(
        "A three-way interaction", _normal(5), lambda x: 0.8 * np.sign(x[:, :3].prod(axis=1))
    ),
]


@dataclass(frozen=True)
class ChangingPopulation(CurvePopulation):
    """Survival that follows ``cumulative_hazard(covariates, times)``, which is not proportional."""

    label: str
    draw: Draw
    cumulative_hazard: Callable[[FloatArray, FloatArray], FloatArray]
    tau: float

    def covariates(self, rng: np.random.Generator, size: int) -> FloatArray:
        return self.draw(rng, size)

    def survival(self, covariates: FloatArray, time: float) -> FloatArray:
        return np.exp(-self.cumulative_hazard(covariates, np.full(len(covariates), time)))

    def event_times(self, covariates: FloatArray, hazard: FloatArray) -> FloatArray:
        low = np.zeros(len(hazard))
        high = np.full(len(hazard), 64.0)  # beyond the end of the study
        for _ in range(30):  # bisection
            middle = (low + high) / 2
            is_later = self.cumulative_hazard(covariates, middle) < hazard
            low = np.where(is_later, middle, low)
            high = np.where(is_later, high, middle)
        return high

    def censoring_times(self, rng: np.random.Generator, covariates: FloatArray) -> FloatArray:
        return rng.exponential(15, len(covariates)).clip(max=30)


NOT_PROPORTIONAL = [
    ChangingPopulation(
        "Crossing curves",
        _mixed(3, 2),
        lambda x, t: (t / 8) ** (0.6 + 0.9 * x[:, 3]) * np.exp(x[:, 0] - 0.8 * x[:, 1]),
        3,
    ),
    ChangingPopulation(
        "Early and late risks",
        _normal(6),
        lambda x, t: (
            0.15 * np.exp(0.8 * x[:, 0]) * t.clip(max=1)
            + 0.06 * np.exp(0.6 * x[:, 1] - 0.3 * x[:, 0]) * (t - 1).clip(min=0)
        ),
        5,
    ),
    ChangingPopulation(
        "Log-normal times",
        _normal(5),
        lambda x, t: -log_ndtr(2 + x @ [0.6, -0.5, 0.3, 0, 0] - np.log(t)),
        4,
    ),
    ChangingPopulation(
        "Some are cured",
        _normal(5),
        lambda x, t: (
            -np.log1p(expit(x[:, 0] + 0.5 * x[:, 1]) * np.expm1(-t / 3 * np.exp(0.7 * x[:, 2])))
        ),
        4,
    ),
]
