"""A fitted smooth hazard: plain arrays, from which any patient's curve and its error follow."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import exprel

from ipcwvar.arrays import FloatArray
from ipcwvar.models.hazard.pieces import time_in_pieces
from ipcwvar.models.hazard.posterior import LARGEST_LOG_HAZARD
from ipcwvar.models.hazard.scales import Scaled, Scales
from ipcwvar.models.hazard.terms import Terms, as_matrix

_TINY = 1e-300


class Hazards(NamedTuple):
    """Of one cause, for some patients."""

    rates: FloatArray  # (patients, pieces)
    lasting: FloatArray
    changing: FloatArray


@dataclass(frozen=True)
class CauseHazard:
    terms: Terms
    centre: FloatArray  # of f's design
    progress: FloatArray  # g, for each piece
    coefficients: FloatArray
    root: FloatArray  # root.T @ root is their covariance

    def of(self, x: Scaled) -> Hazards:
        lasting, changing = (
            as_matrix(self.terms.lasting(x)) - self.centre,
            as_matrix(self.terms.over_time(x)),
        )
        b, f, h = np.split(self.coefficients, np.cumsum([len(self.progress), len(self.centre)]))
        log_rates = b + (lasting @ f)[:, None] + np.outer(changing @ h, self.progress)
        return Hazards(
            np.exp(log_rates.clip(-LARGEST_LOG_HAZARD, LARGEST_LOG_HAZARD)), lasting, changing
        )

    def gradients(self, hazards: Hazards, slopes: FloatArray) -> FloatArray:
        """In the coefficients, of a quantity with these ``slopes`` in each piece's log hazard."""
        total, tilt = slopes.sum(axis=1, keepdims=True), (slopes @ self.progress)[:, None]
        return np.hstack([slopes, total * hazards.lasting, tilt * hazards.changing])


class Cumulative(NamedTuple):
    """H = −log(1 − incidence), with the slopes of log H in each cause's and piece's log hazard."""

    hazard: FloatArray
    slopes: list[FloatArray]


def accumulate(rates: Sequence[FloatArray], spans: FloatArray) -> Cumulative:
    """Over ``spans`` of each piece. The first of ``rates`` is the event's, any second competes."""
    own = rates[0] * spans
    if len(rates) == 1:
        hazard = own.sum(axis=1).clip(min=_TINY)
        return Cumulative(hazard, [own / hazard[:, None]])
    other = rates[1] * spans
    both = own + other
    free = np.exp(-np.cumsum(np.pad(both[:, :-1], ((0, 0), (1, 0))), axis=1))
    mean_free = exprel(-both)  # through a piece, of those who are free at its start
    steps = free * own * mean_free
    incidence = steps.sum(axis=1).clip(_TINY, 1 - 1e-12)
    # The slope of mean_free, from its series where the closed form would cancel.
    bend = np.where(both < 1e-5, -0.5, (np.exp(-both) - mean_free) / both.clip(min=1e-5))
    shared = free * own * bend - (steps.sum(axis=1, keepdims=True) - np.cumsum(steps, axis=1))
    hazard = -np.log1p(-incidence)
    scale = ((1 - incidence) * hazard)[:, None]
    return Cumulative(hazard, [(steps + own * shared) / scale, other * shared / scale])


@dataclass(frozen=True)
class HazardSurface:
    scales: Scales
    starts: FloatArray  # of the pieces
    causes: tuple[CauseHazard, ...]  # the event, then any competing one

    def hazards(self, x: Scaled) -> list[Hazards]:
        return [cause.of(x) for cause in self.causes]

    def until(self, hazards: list[Hazards], times: FloatArray) -> Cumulative:
        """For one patient and many times, one time and many patients, or a time for each."""
        return accumulate([own.rates for own in hazards], time_in_pieces(self.starts, times))

    def gradients(self, hazards: list[Hazards], slopes: Sequence[FloatArray]) -> FloatArray:
        parts = zip(self.causes, hazards, slopes, strict=True)
        return np.hstack([cause.gradients(own, slope) for cause, own, slope in parts])

    def errors(self, gradients: FloatArray) -> FloatArray:
        """Loadings on independent standard normals: a row's norm is its posterior SD."""
        parts = np.split(gradients, [len(self.causes[0].coefficients)], axis=1)
        return np.hstack(
            [own @ cause.root.T for cause, own in zip(self.causes, parts, strict=False)]
        )
