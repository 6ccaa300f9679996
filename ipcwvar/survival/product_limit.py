"""The product-limit estimate: as a curve, and as a weight for each patient.

Without delayed entry or sampling weights, n times those shares are the IPC weights of
`ipcwvar.survival.weights`, whose compiled loop refits the curve of censoring to every resample.
"""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.survival.outcome import CENSORED, Outcome

HEAVY_WEIGHT = 10  # a patient who stands for more than this many is one of a remnant


class KaplanMeier(NamedTuple):
    """A curve at its steps. A number of patients is the sum of their sampling weights."""

    times: FloatArray
    n_at_risk: FloatArray
    n_events: FloatArray
    survival: FloatArray  # just before each time, and then after the last


def kaplan_meier(outcome: Outcome, has_event: BoolArray) -> KaplanMeier:
    """Return Π (1 − events / at risk), allowing for delayed entry (Kaplan and Meier, 1958).

    ``has_event`` says whose follow-up ends in what the curve counts: any cause, one, or censoring.
    """
    times, step = np.unique(outcome.time[has_event], return_inverse=True)
    n_at_risk = outcome.weight_at_risk(times)
    n_events = np.bincount(step, outcome.sampling_weights[has_event], len(times)).astype(float)
    survival = np.cumprod(np.append(1, 1 - n_events / n_at_risk).clip(min=0))
    return KaplanMeier(times, n_at_risk, n_events, survival)


class ProductLimit:
    """The Kaplan-Meier estimate at ``tau``, as a probability mass on each patient.

    Attributes
    ----------
    shares : shape (patients,)
        The mass of each patient; 0 for those censored before ``tau``.
    unaccounted : float
        The mass that no patient carries, because all who were still event-free were censored
        before ``tau``. With the shares it sums to 1.
    unsupported : float
        That, and the mass of the remnant that is left when nearly all have been censored. It takes
        in the last patient at risk, who gets all that is left by having the event.
    """

    def __init__(self, outcome: Outcome, tau: float) -> None:
        self._has_event = (outcome.status != CENSORED) & (outcome.time <= tau)  # of any cause
        self._reaches_tau = ~self._has_event & (outcome.time >= tau)
        if outcome.entry is not None:
            self._reaches_tau &= outcome.entry < tau
        # From here on, a number of patients is the sum of their sampling weights.
        self._weights = outcome.sampling_weights
        self._n_reaching_tau = self._weights[self._reaches_tau].sum() or 1  # a divisor

        curve = kaplan_meier(outcome, self._has_event)
        event_times, self._n_at_risk, self._n_events, survival = curve
        self._first_step, self._stop_step = outcome.steps_at_risk(event_times)
        self._event_step = self._stop_step[self._has_event] - 1

        self.shares = np.zeros(len(outcome))
        self.shares[self._has_event] = (survival[:-1] / self._n_at_risk)[self._event_step]
        self.shares[self._reaches_tau] = survival[-1] / self._n_reaching_tau
        is_in_remnant = len(outcome) * self.shares > HEAVY_WEIGHT
        self.shares *= self._weights
        self.unaccounted = 0.0 if self._reaches_tau.any() else float(survival[-1])
        self.unsupported = self.unaccounted + float(self.shares[is_in_remnant].sum())

    def influence(self, values: FloatArray) -> FloatArray:
        """Return the derivative of Σ share · value in each patient's frequency."""
        terms = self.shares * values
        sum_at_step = np.bincount(self._event_step, terms[self._has_event], len(self._n_at_risk))
        sum_at_tau = terms[self._reaches_tau].sum()
        # Where nobody survives a step no mass comes later, and any divisor will do.
        n_surviving = (self._n_at_risk - self._n_events).clip(min=self._weights.min())
        later_per_survivor = (terms.sum() - np.cumsum(sum_at_step)) / n_surviving

        # One more patient at risk dilutes the events of a step, and passes their mass on.
        by_step = (later_per_survivor * self._n_events - sum_at_step) / self._n_at_risk
        while_at_risk = np.append(0, np.cumsum(by_step))
        on_others = while_at_risk[self._stop_step] - while_at_risk[self._first_step]
        # One more event takes mass from all who come later.
        on_others[self._has_event] -= later_per_survivor[self._event_step]
        # One more patient at the horizon shares the mass that is left there.
        on_others[self._reaches_tau] -= sum_at_tau / self._n_reaching_tau
        return terms + self._weights * on_others
