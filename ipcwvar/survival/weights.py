"""Inverse probability of censoring (IPC) weights.

Censoring is assumed independent of the event time, or, with a relative risk of censoring for each
patient, independent given the covariates. At a tied time, events leave the risk set first.
"""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.jit import kernel
from ipcwvar.lazy import lazy
from ipcwvar.survival.outcome import CENSORED, Outcome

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
    def _risk_sets(self) -> tuple[IntArray, BoolArray, FloatArray]:
        risk = np.ones(len(self.outcome)) if self.risk is None else self.risk
        return self._order, self.outcome.status == CENSORED, risk

    @lazy
    def _own_steps(self) -> IntArray:
        return self._steps_before(self.outcome.time)

    def _baselines(self, frequencies: IntArray) -> FloatArray:
        return _product_limit(*self._risk_sets, frequencies)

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
def _product_limit(
    order: IntArray, censored: BoolArray, risk: FloatArray, frequencies: IntArray
) -> FloatArray:
    """G₀ before each patient in ``order`` leaves, and after the last, for each resample."""
    curves = np.ones((len(frequencies), len(order) + 1))
    for resample in range(len(frequencies)):
        curve, at_risk = curves[resample], 0.0
        for position in range(len(order) - 1, -1, -1):
            patient = order[position]
            staying = at_risk
            at_risk += frequencies[resample, patient] * risk[patient]
            # G stops short of 0 when the last patient leaves: no one is left to carry a weight.
            if censored[patient] and staying > 0:
                share = staying / at_risk
                curve[position + 1] = share if risk[patient] == 1 else share ** (1 / risk[patient])
        for position in range(len(order)):
            curve[position + 1] *= curve[position]
    return curves


def ipc_weights(outcome: Outcome, tau: float) -> Weights:
    return CensoringCurve(outcome).weights(tau)


def survival_curve(outcome: Outcome, times: FloatArray) -> FloatArray:
    """Kaplan-Meier, or one minus the Aalen-Johansen incidence, as a sum of the events' weights."""
    events = np.sort(outcome.time[outcome.event_by(np.inf)])
    incidence = np.cumsum(1 / CensoringCurve(outcome).before(events)) / len(outcome)
    return 1 - np.append(0, incidence)[np.searchsorted(events, times, side="right")]
