"""Resampling three observations, seen as points on a triangle of weights."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import multinomial

from ipcwvar.arrays import FloatArray
from ipcwvar.lessons.resampling import (
    infinitesimal_variance,
    influence_values,
    jackknife_variance,
    leave_one_out,
)
from ipcwvar.lessons.statistics import STATISTICS

FIRST_TWO = (1.0, 3.0)
Points = tuple[FloatArray, FloatArray]
"""Weights of shape (points, 3), and the height at each."""


@dataclass(frozen=True)
class Geometry:
    observations: FloatArray
    surface: Points
    centre: Points
    bootstrap: Points
    chances: FloatArray  # of the bootstrap points
    jackknife: Points
    secant: Points  # each plane, at the triangle's corners
    tangent: Points
    variances: dict[str, float]


def _lattice(steps: int) -> FloatArray:
    counts = [(a, b, steps - a - b) for a in range(steps + 1) for b in range(steps + 1 - a)]
    return np.array(counts, np.float64)


def geometry(statistic_name: str, third: float) -> Geometry:
    statistic, data = STATISTICS[statistic_name], np.array([*FIRST_TWO, third])[:, None]

    def on_surface(counts: FloatArray) -> Points:
        return counts / counts.sum(axis=1, keepdims=True), statistic(data, counts)

    centre, bootstrap, jackknife = map(on_surface, (np.ones((1, 3)), _lattice(3), 1 - np.eye(3)))
    chances, influence = (
        multinomial.pmf(_lattice(3), 3, np.ones(3) / 3),
        influence_values(statistic, data),
    )
    return Geometry(
        data[:, 0],
        on_surface(_lattice(24)),
        centre,
        bootstrap,
        chances,
        jackknife,
        secant=(np.eye(3), np.linalg.solve(*jackknife)),
        tangent=(np.eye(3), centre[1] + influence),
        variances={
            "bootstrap": float(chances @ (bootstrap[1] - chances @ bootstrap[1]) ** 2),
            "jackknife": jackknife_variance(leave_one_out(statistic, data)),
            "infinitesimal jackknife": infinitesimal_variance(influence),
        },
    )
