"""Inverse probability of censoring (IPC) weights.

Censoring is assumed independent of the event time, or, with a relative risk of censoring for each
patient, independent given the covariates. At a tied time, events leave the risk set first.
"""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.jit import inlined, kernel
from ipcwvar.lazy import lazy
from ipcwvar.survival.outcome import CENSORED, Outcome
from ipcwvar.survival.product_limit import ProductLimit

_LEAST_CHANCE = 1e-12  # of staying under observation, so that no weight is infinite
_MOST_NEWTON_STEPS = 100
_NEWTON_TOLERANCE = 1e-14  # relative


@dataclass(frozen=True)
class Weights:
    """Each patient's label at the horizon, and its weight: 0 where the label is unknown."""

    event_free: BoolArray
    raw: FloatArray  # one over the chance of staying under observation

    @lazy
    def normalised(self) -> FloatArray:
        """The weights of all patients, scaled to sum to 1."""
        return self.raw / self.raw.sum()

    @lazy
    def known(self) -> IntArray:
        """The rows of the patients whose label is known."""
        return np.flatnonzero(self.raw > 0)

    @lazy
    def known_labels(self) -> BoolArray:
        """Whether each patient in `known` is event-free at the horizon."""
        return self.event_free[self.known]

    @lazy
    def known_shares(self) -> FloatArray:
        """The weights of the patients in `known`, which sum to 1."""
        return self.normalised[self.known]

    @property
    def effective_size(self) -> float:
        """Kish's effective sample size of the weights, 1 / Σw²."""
        return float(1 / np.sum(self.normalised**2))

    @property
    def mean_survival(self) -> float:
        """The Kaplan-Meier estimate, or one minus the Aalen-Johansen incidence."""
        return float(self.normalised @ self.event_free)


@dataclass(frozen=True)
class CensoringCurve:
    """G, the chance of staying under observation.

    Without ``risk`` it is the reverse Kaplan-Meier curve. With it, G(t | x) = G₀(t) ** risk(x), and
    G₀ is the product-limit baseline of Kalbfleisch and Prentice, of which the first is a case.
    """

    outcome: Outcome
    risk: FloatArray | None = None  # each patient's relative risk of being censored

    @lazy
    def _order(self) -> IntArray:
        """The patients in order of leaving: by time, with events before tied censorings."""
        return np.lexsort((self.outcome.status == CENSORED, self.outcome.time))

    @lazy
    def _baseline(self) -> FloatArray:
        if self.outcome.weight is not None:
            return self._baselines(self.outcome.weight[None])[0]
        everyone_once = np.ones((1, len(self.outcome)), np.int64)
        return self._baselines(everyone_once)[0]

    @lazy
    def _steps_before_exit(self) -> IntArray:
        return self._steps_before(self.outcome.time)

    def _baselines(self, frequencies: IntArray | FloatArray) -> FloatArray:
        """Return G₀ after 0, 1, ... patients have left, shape (resamples, patients + 1)."""
        order = self._order
        censored = self.outcome.status == CENSORED
        if self.risk is None:
            return _product_limit(order, censored, frequencies)
        tied_with_next = np.diff(self.outcome.time[order]) == 0
        joins_previous = np.append(False, tied_with_next & censored[order][:-1])
        return _product_limit_with_risks(order, censored, joins_previous, self.risk, frequencies)

    def _steps_before(self, times: FloatArray) -> IntArray:
        """Return how many patients leave strictly before each of ``times``."""
        return np.searchsorted(self.outcome.time[self._order], times)

    def before(self, times: FloatArray) -> FloatArray:
        """Return G₀(t−), the baseline chance of being under observation just before each time."""
        return self._baseline[self._steps_before(times)]

    def weights(self, tau: float) -> Weights:
        """Return the IPC weights at ``tau`` of the patients to whom the curve was fitted."""
        return self.weights_for(self.outcome, tau, self.risk)

    def weights_for(self, outcome: Outcome, tau: float, risk: FloatArray | None = None) -> Weights:
        """Return IPC weights under this curve for any patients, such as a validation fold's."""
        chance_observed = self.before(np.minimum(outcome.time, tau))
        if risk is not None:
            chance_observed = np.maximum(chance_observed**risk, _LEAST_CHANCE)
        has_label = ~outcome.censored_before(tau)
        return Weights(event_free=~outcome.event_by(tau), raw=has_label / chance_observed)

    def resampled_weights(self, tau: float, frequencies: IntArray, rows: IntArray) -> FloatArray:
        """Return the total raw weight of each of ``rows`` in each resample, with G₀ refitted to it.

        ``frequencies`` has shape (resamples, patients); ``rows`` are patients with a known label.
        The weights have shape (resamples, rows).
        """
        steps_before_tau = np.count_nonzero(self.outcome.time < tau)
        steps = np.minimum(self._steps_before_exit[rows], steps_before_tau)
        return _total_weights(self._baselines(frequencies), steps, self.risk, frequencies, rows)


@kernel
def _total_weights(
    baselines: FloatArray,
    steps: IntArray,
    risk: FloatArray | None,
    frequencies: IntArray,
    rows: IntArray,
) -> FloatArray:
    """Return frequency / G for each of ``rows``, whose G₀ is at ``steps`` in each baseline."""
    totals = np.empty((len(frequencies), len(rows)))
    for resample in range(len(frequencies)):
        for position in range(len(rows)):
            row = np.uint64(rows[position])  # unsigned, which spares numba a test for negatives
            chance_observed = baselines[resample, np.uint64(steps[position])]
            if risk is not None:
                chance_observed = max(chance_observed ** risk[row], _LEAST_CHANCE)
            totals[resample, position] = frequencies[resample, row] * (1 / chance_observed)
    return totals


@kernel
def _product_limit(
    order: IntArray, censored: BoolArray, frequencies: IntArray | FloatArray
) -> FloatArray:
    """Return G before each patient in ``order`` leaves, and after the last, for each resample."""
    curves = np.ones((len(frequencies), len(order) + 1))
    for resample in range(len(frequencies)):
        curve = curves[resample]
        n_at_risk = 0.0
        for position in range(len(order) - 1, -1, -1):
            patient = order[position]
            n_staying = n_at_risk
            n_at_risk += frequencies[resample, patient]
            # G stops short of 0 when the last patient leaves: no one is left to carry a weight.
            if censored[patient] and n_staying > 0:
                curve[position + 1] = n_staying / n_at_risk
        for position in range(len(order)):
            curve[position + 1] *= curve[position]
    return curves


@inlined
def _joint_hazard(
    leaving: IntArray, risk: FloatArray, counts: IntArray | FloatArray, staying_risk: float
) -> float:
    """Return the baseline hazard λ of a time at which the patients ``leaving`` are censored.

    It solves Σ r / (exp(rλ) − 1) = ``staying_risk``, the total relative risk of those who stay.
    """
    hazard = 0.0
    for patient in leaving:  # the solution for a patient alone is below the joint one
        alone = np.log1p(counts[patient] * risk[patient] / staying_risk) / risk[patient]
        hazard = max(hazard, alone)
    n_steps = _MOST_NEWTON_STEPS if len(leaving) > 1 and hazard > 0 else 0
    for _ in range(n_steps):
        excess = -staying_risk
        slope = 0.0
        for patient in leaving:
            term = risk[patient] / np.expm1(risk[patient] * hazard)
            excess += counts[patient] * term
            slope += counts[patient] * term * (term + risk[patient])
        step = excess / slope
        hazard += step  # the sum is convex, so Newton's steps never overshoot
        if step < _NEWTON_TOLERANCE * hazard:
            break
    return hazard


@kernel
def _product_limit_with_risks(
    order: IntArray,
    censored: BoolArray,
    joins_previous: BoolArray,
    risk: FloatArray,
    frequencies: IntArray | FloatArray,
) -> FloatArray:
    """Return G₀ as `_product_limit` returns G. Those censored at one time take a single step."""
    curves = np.ones((len(frequencies), len(order) + 1))
    for resample in range(len(frequencies)):
        curve = curves[resample]
        counts = frequencies[resample]
        staying_risk = 0.0
        stop = len(order)
        for start in range(len(order) - 1, -1, -1):
            if joins_previous[start]:
                continue
            if censored[order[start]] and staying_risk > 0:
                curve[stop] = np.exp(-_joint_hazard(order[start:stop], risk, counts, staying_risk))
            for position in range(start, stop):
                staying_risk += counts[order[position]] * risk[order[position]]
            stop = start
        for position in range(len(order)):
            curve[position + 1] *= curve[position]
    return curves


def ipc_weights(outcome: Outcome, tau: float) -> Weights:
    """Return the Kaplan-Meier IPC weights at ``tau``, with any delayed entry and sampling."""
    if outcome.entry is None and outcome.weight is None:
        return CensoringCurve(outcome).weights(tau)
    raw = len(outcome) * ProductLimit(outcome, tau).shares
    return Weights(event_free=~outcome.event_by(tau), raw=raw)


def survival_curve(outcome: Outcome, times: FloatArray) -> FloatArray:
    """Return the Kaplan-Meier curve at ``times``, or one minus the Aalen-Johansen incidence."""
    event_rows = np.flatnonzero(outcome.event_by(np.inf))
    event_rows = event_rows[np.argsort(outcome.time[event_rows])]
    event_shares = ProductLimit(outcome, np.inf).shares[event_rows]
    incidence = np.append(0, np.cumsum(event_shares))
    n_events_by_then = np.searchsorted(outcome.time[event_rows], times, side="right")
    return (1 - incidence[n_events_by_then]).clip(min=0)
