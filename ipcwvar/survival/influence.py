"""The Kaplan-Meier curve and restricted mean survival time (RMST), with influence functions.

With competing events the curve is one minus the Aalen-Johansen incidence. An influence here is
the exact derivative of the estimate in a patient's weight. Without delayed entry, the squares sum
to Greenwood's variance; with it, they give the robust variance of R's `survfit`, which differs a
little. Patients with the same entry, time and status are of one kind, and share an influence.
With sampling weights or clusters, the squares of the clusters' totals sum to the robust variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.survival.outcome import CENSORED, EVENT, Outcome
from ipcwvar.survival.product_limit import kaplan_meier

_N_STATUSES = 3  # censored, event and competing event


@dataclass(frozen=True)
class Influence:
    """Estimates of several targets, and the influence of each kind of patient or cluster."""

    estimates: FloatArray  # (targets,)
    values: FloatArray  # (kinds, targets)
    counts: IntArray  # how many there are of each kind

    @property
    def se(self) -> FloatArray:
        """The standard error of each estimate, shape (targets,)."""
        return np.sqrt(self.counts @ self.values**2)


def curve_influence(outcome: Outcome, times: FloatArray, tau: float) -> Influence:
    """Return the survival at each of ``times`` and then the RMST to ``tau``, with influences.

    No time may be later than ``tau``.
    """
    curve = kaplan_meier(outcome, (outcome.status != CENSORED) & (outcome.time <= tau))
    steps, n_at_risk = curve.times, curve.n_at_risk
    first, stop, status, kind_of_patient = _kinds_of_patient(outcome, steps, tau)
    weights = outcome.sampling_weights
    has_event = status == EVENT
    has_any_event = status != CENSORED
    events_by_kind = np.bincount(kind_of_patient, weights) * has_event
    hazard = np.bincount(stop, events_by_kind, len(steps) + 1)[1:] / n_at_risk
    all_cause_hazard = curve.n_events / n_at_risk
    event_free_before = curve.survival[:-1]

    # From here on, arrays have a row for each step and a column for each target.
    fall_per_incidence = np.column_stack([steps[:, None] <= times, tau - steps])
    falls = (event_free_before * hazard)[:, None] * fall_per_incidence
    later_falls = falls.sum(axis=0) - np.cumsum(falls, axis=0)
    without_events = np.append(np.ones(len(times)), tau)
    estimates = without_events - falls.sum(axis=0)

    # An event of interest lowers a target at once. An event of any cause leaves fewer patients
    # for the later falls; where nobody survives a step there are none, and any divisor will do.
    effect_of_event = -(event_free_before / n_at_risk)[:, None] * fall_per_incidence
    n_surviving = (n_at_risk * (1 - all_cause_hazard)).clip(min=weights.min() / 2)
    effect_of_any_event = later_falls / n_surviving[:, None]
    expected = np.cumsum(
        effect_of_event * hazard[:, None] + effect_of_any_event * all_cause_hazard[:, None], axis=0
    )

    # A patient's influence is the effect of how they left, less that expected while at risk.
    observed = (
        _row_before(stop, effect_of_event) * has_event[:, None]
        + _row_before(stop, effect_of_any_event) * has_any_event[:, None]
    )
    values = observed - _row_before(stop, expected) + _row_before(first, expected)
    if outcome.is_simple_sample:
        return Influence(estimates.clip(min=0), values, np.bincount(kind_of_patient))
    by_patient = csr_array((weights, (np.arange(len(outcome)), kind_of_patient)))
    by_cluster = outcome.sum_by_cluster(by_patient) @ values
    return Influence(estimates.clip(min=0), by_cluster, np.ones(len(by_cluster), np.int64))


def _kinds_of_patient(
    outcome: Outcome, steps: FloatArray, tau: float
) -> tuple[IntArray, IntArray, IntArray, IntArray]:
    """Return ``first``, ``stop`` and the status at ``tau`` of each kind, and each patient's kind.

    Those of one kind are at risk at the same ``steps[first:stop]``, and leave in the same way.
    """
    first, stop = outcome.steps_at_risk(steps)
    status = np.where(outcome.time <= tau, outcome.status, CENSORED)
    n_positions = len(steps) + 1
    codes = (first * n_positions + stop) * _N_STATUSES + status
    kinds, kind_of_patient = np.unique(codes, return_inverse=True)
    first, stop, status = np.array(np.unravel_index(kinds, (n_positions, n_positions, _N_STATUSES)))
    return first, stop, status, kind_of_patient


def _row_before(positions: IntArray, by_step: FloatArray) -> FloatArray:
    """Return the row of ``by_step`` just before each position, and zeros for position 0."""
    return np.vstack([np.zeros(by_step.shape[1]), by_step])[positions]
