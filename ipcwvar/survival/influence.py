"""The Kaplan-Meier curve and restricted mean survival time (RMST), with influence functions.

With competing events the curve is one minus the Aalen-Johansen incidence. An influence here is
the exact derivative of the estimate in a patient's weight, so the squares sum to Greenwood's
variance. Patients with the same entry, time and status share one.
"""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome


@dataclass(frozen=True)
class Influence:
    estimates: FloatArray  # (targets,)
    values: FloatArray  # (kinds of patient, targets)
    counts: IntArray  # patients of each kind

    @property
    def se(self) -> FloatArray:
        return np.sqrt(self.counts @ self.values**2)


def curve_influence(outcome: Outcome, times: FloatArray, tau: float) -> Influence:
    """The targets are the curve at each of ``times``, which are at most τ, then the RMST to τ."""
    steps = np.unique(outcome.time[(outcome.status != CENSORED) & (outcome.time <= tau)])
    # A patient's kind: the steps that they were at risk for, and how they left the last.
    first, last = outcome.steps_at_risk(steps)
    status = np.where(outcome.time <= tau, outcome.status, CENSORED)
    kinds, counts = np.unique((first * (len(steps) + 1) + last) * 3 + status, return_counts=True)
    first, last, status = np.array(np.unravel_index(kinds, (len(steps) + 1, len(steps) + 1, 3)))

    def tally(chosen: np.ndarray) -> FloatArray:
        return np.bincount(last, counts * chosen, len(steps) + 1)[1:].astype(float)

    at_risk = outcome.at_risk(steps).astype(float)
    hazard, any_hazard = tally(status == EVENT) / at_risk, tally(status != CENSORED) / at_risk
    free_before = np.cumprod(np.append(1, 1 - any_hazard))[:-1]
    # How far each target falls for each unit of incidence at each step.
    reach = np.column_stack([steps[:, None] <= times, tau - steps])
    falls = (free_before * hazard)[:, None] * reach
    later_falls = falls.sum(axis=0) - np.cumsum(falls, axis=0)

    by_event = -(free_before / at_risk)[:, None] * reach
    by_any = later_falls / (at_risk * (1 - any_hazard)).clip(min=0.5)[:, None]
    expected = np.cumsum(by_event * hazard[:, None] + by_any * any_hazard[:, None], axis=0)

    def at(step: IntArray, by_step: FloatArray) -> FloatArray:
        return np.vstack([np.zeros(len(times) + 1), by_step])[step]

    observed = (
        at(last, by_event) * (status == EVENT)[:, None]
        + at(last, by_any) * (status != CENSORED)[:, None]
    )
    estimates = np.append(np.ones(len(times)), tau) - falls.sum(axis=0)
    return Influence(
        estimates.clip(min=0), observed - at(last, expected) + at(first, expected), counts
    )
