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

_LEAST_CHANCE = 1e-12


@dataclass(frozen=True)
class Weights:
    """Each patient's label at the horizon, and its weight: 0 where the label is unknown."""

    event_free: BoolArray
    raw: FloatArray

    @lazy
    def normalised(self) -> FloatArray:
        return self.raw / self.raw.sum()

    @lazy
    def known(self) -> IntArray:
        return np.flatnonzero(self.raw > 0)

    @lazy
    def known_labels(self) -> BoolArray:
        return self.event_free[self.known]

    @lazy
    def known_shares(self) -> FloatArray:
        return self.normalised[self.known]

    @property
    def effective_size(self) -> float:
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
    risk: FloatArray | None = None

    @lazy
    def _order(self) -> IntArray:
        return np.lexsort((self.outcome.status == CENSORED, self.outcome.time))

    @lazy
    def _baseline(self) -> FloatArray:
        return self._baselines(np.ones((1, len(self.outcome)), np.int64))[0]

    @lazy
    def _own_steps(self) -> IntArray:
        return self._steps_before(self.outcome.time)

    def _baselines(self, frequencies: IntArray) -> FloatArray:
        order, censored = self._order, self.outcome.status == CENSORED
        if self.risk is None:
            return _product_limit(order, censored, frequencies)
        joins_previous = np.append(
            False, (np.diff(self.outcome.time[order]) == 0) & censored[order][:-1]
        )
        return _product_limit_with_risks(order, censored, joins_previous, self.risk, frequencies)

    def _steps_before(self, times: FloatArray) -> IntArray:
        return np.searchsorted(self.outcome.time[self._order], times)

    def before(self, times: FloatArray) -> FloatArray:
        """G₀(t−)."""
        return self._baseline[self._steps_before(times)]

    def weights(self, tau: float) -> Weights:
        return self.weights_for(self.outcome, tau, self.risk)

    def weights_for(self, outcome: Outcome, tau: float, risk: FloatArray | None = None) -> Weights:
        """Weights under this curve for any patients, such as those of a validation fold."""
        observed = self.before(np.minimum(outcome.time, tau))
        if risk is not None:
            observed = np.maximum(observed**risk, _LEAST_CHANCE)
        return Weights(~outcome.event_by(tau), ~outcome.censored_before(tau) / observed)

    def resampled_weights(self, tau: float, frequencies: IntArray, rows: IntArray) -> FloatArray:
        """Total raw weight of each of ``rows`` in each resample, with G₀ refitted to it.

        ``frequencies`` has shape (resamples, patients); ``rows`` are patients with a known label.
        """
        steps = np.minimum(self._own_steps[rows], np.count_nonzero(self.outcome.time < tau))
        return _total_weights(self._baselines(frequencies), steps, self.risk, frequencies, rows)


@kernel
def _total_weights(
    baselines: FloatArray,
    steps: IntArray,
    risk: FloatArray | None,
    frequencies: IntArray,
    rows: IntArray,
) -> FloatArray:
    totals = np.empty((len(frequencies), len(rows)))
    for resample in range(len(frequencies)):
        for position in range(len(rows)):
            row = np.uint64(rows[position])
            observed = baselines[resample, np.uint64(steps[position])]
            if risk is not None:
                observed = max(observed ** risk[row], _LEAST_CHANCE)
            totals[resample, position] = frequencies[resample, row] * (1 / observed)
    return totals


@kernel
def _product_limit(order: IntArray, censored: BoolArray, frequencies: IntArray) -> FloatArray:
    """G before each patient in ``order`` leaves, and after the last, for each resample."""
    curves = np.ones((len(frequencies), len(order) + 1))
    for resample in range(len(frequencies)):
        curve, at_risk = curves[resample], 0.0
        for position in range(len(order) - 1, -1, -1):
            patient = order[position]
            staying = at_risk
            at_risk += frequencies[resample, patient]
            # G stops short of 0 when the last patient leaves: no one is left to carry a weight.
            if censored[patient] and staying > 0:
                curve[position + 1] = staying / at_risk
        for position in range(len(order)):
            curve[position + 1] *= curve[position]
    return curves


@inlined
def _joint_hazard(leaving: IntArray, risk: FloatArray, counts: IntArray, staying: float) -> float:
    """The λ at which Σ r / (exp(rλ) − 1) over those leaving equals the total risk of the rest."""
    hazard = 0.0
    for patient in leaving:  # each one's own solution is below the joint one
        hazard = max(hazard, np.log1p(counts[patient] * risk[patient] / staying) / risk[patient])
    for _ in range(100 if len(leaving) > 1 and hazard > 0 else 0):
        excess, slope = -staying, 0.0
        for patient in leaving:
            term = risk[patient] / np.expm1(risk[patient] * hazard)
            excess += counts[patient] * term
            slope += counts[patient] * term * (term + risk[patient])
        hazard += excess / slope  # the sum is convex, so Newton's steps never overshoot
        if excess / slope < 1e-14 * hazard:
            break
    return hazard


@kernel
def _product_limit_with_risks(
    order: IntArray,
    censored: BoolArray,
    joins_previous: BoolArray,
    risk: FloatArray,
    frequencies: IntArray,
) -> FloatArray:
    """As `_product_limit`, for G₀. Those censored at one time take one step together."""
    curves = np.ones((len(frequencies), len(order) + 1))
    for resample in range(len(frequencies)):
        curve, counts, staying, end = curves[resample], frequencies[resample], 0.0, len(order)
        for start in range(len(order) - 1, -1, -1):
            if joins_previous[start]:
                continue
            if censored[order[start]] and staying > 0:
                curve[end] = np.exp(-_joint_hazard(order[start:end], risk, counts, staying))
            for position in range(start, end):
                staying += counts[order[position]] * risk[order[position]]
            end = start
        for position in range(len(order)):
            curve[position + 1] *= curve[position]
    return curves


def ipc_weights(outcome: Outcome, tau: float) -> Weights:
    if outcome.entry is None:
        return CensoringCurve(outcome).weights(tau)
    return Weights(~outcome.event_by(tau), len(outcome) * ProductLimit(outcome, tau).shares)


def survival_curve(outcome: Outcome, times: FloatArray) -> FloatArray:
    """Kaplan-Meier, or one minus the Aalen-Johansen incidence, as a sum of the events' shares."""
    events = np.flatnonzero(outcome.event_by(np.inf))
    events = events[np.argsort(outcome.time[events])]
    incidence = np.append(0, np.cumsum(ProductLimit(outcome, np.inf).shares[events]))
    return (1 - incidence[np.searchsorted(outcome.time[events], times, side="right")]).clip(min=0)
