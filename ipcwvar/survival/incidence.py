"""From the hazards of each cause in each piece to the chance of the event."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy.special import exprel

from ipcwvar.arrays import FloatArray

_TINY = 1e-300
_NODES, _WEIGHTS = hermegauss(15)
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()
_LARGEST_LOG_FACTOR = 200


class Cumulative(NamedTuple):
    """H = −log(1 − incidence), with the slopes of log H in each cause's and piece's log hazard."""

    hazard: FloatArray  # (patients,)
    slopes: list[FloatArray]  # for each cause, (patients, pieces)


def accumulate(rates: Sequence[FloatArray], spans: FloatArray) -> Cumulative:
    """Return H over ``spans`` of each piece. The event's rates come first, then any others."""
    of_event = rates[0] * spans
    if len(rates) == 1:
        hazard = of_event.sum(axis=1).clip(min=_TINY)
        return Cumulative(hazard, [of_event / hazard[:, None]])

    of_competing = rates[1] * spans
    of_both = of_event + of_competing
    free_at_start = np.exp(-np.cumsum(np.pad(of_both[:, :-1], ((0, 0), (1, 0))), axis=1))
    mean_free = exprel(-of_both)  # through a piece, of those who are free at its start
    steps = free_at_start * of_event * mean_free
    incidence = steps.sum(axis=1).clip(_TINY, 1 - 1e-12)
    hazard = -np.log1p(-incidence)

    # The slope of mean_free comes from its series where the closed form would cancel.
    closed_form = (np.exp(-of_both) - mean_free) / of_both.clip(min=1e-5)
    mean_free_slope = np.where(of_both < 1e-5, -0.5, closed_form)
    later_steps = steps.sum(axis=1, keepdims=True) - np.cumsum(steps, axis=1)
    # More hazard of either cause leaves fewer at risk, in this piece and in later ones.
    depletion = free_at_start * of_event * mean_free_slope - later_steps
    incidence_per_log_hazard = ((1 - incidence) * hazard)[:, None]
    event_slopes = (steps + of_event * depletion) / incidence_per_log_hazard
    competing_slopes = of_competing * depletion / incidence_per_log_hazard
    return Cumulative(hazard, [event_slopes, competing_slopes])


def competing_share(rates: Sequence[FloatArray], spans: FloatArray) -> FloatArray:
    """Return, of those without the event after ``spans``, the share who had a competing one."""
    without_the_event = np.exp(-accumulate(rates, spans).hazard)
    without_either = np.exp(-np.sum(sum(rates) * spans, axis=1))
    return np.asarray(1 - without_either / without_the_event).clip(0, 1)


def mean_hazard(hazards: FloatArray, log_sds: FloatArray) -> FloatArray:
    """Return −log of the mean of exp(−H), over the first axis and over a normal error in log H.

    ``hazards`` has shape (draws, patients). The error is integrated by Gauss-Hermite quadrature.
    """
    factors = np.exp((log_sds[:, None] * _NODES).clip(max=_LARGEST_LOG_FACTOR))
    at_nodes = hazards[..., None] * factors
    # Each of the two is exact where the other rounds to 1.
    survival = np.mean(np.exp(-at_nodes) @ _WEIGHTS, axis=0)
    risk = np.mean(-np.expm1(-at_nodes) @ _WEIGHTS, axis=0)
    of_low_risk = -np.log1p(-risk.clip(max=0.5))
    return np.where(risk < 0.5, of_low_risk, -np.log(survival.clip(min=_TINY))).clip(min=_TINY)
