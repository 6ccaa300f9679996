"""The product-limit estimate as a weight for each patient, and how those weights move.

Without delayed entry or sampling weights, n times these shares are the IPC weights of
`ipcwvar.survival.weights`.
"""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.survival.outcome import CENSORED, Outcome

HEAVY_WEIGHT = 10  # a patient who stands for more than this many is one of a remnant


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

        event_times = np.unique(outcome.time[self._has_event])
        self._first_step, self._stop_step = outcome.steps_at_risk(event_times)
        self._event_step = self._stop_step[self._has_event] - 1
        self._n_at_risk = outcome.weight_at_risk(event_times)
        event_weights = self._weights[self._has_event]
        self._n_events = np.bincount(self._event_step, event_weights, len(event_times))
        # Just before each event time, and after the last.
        survival = np.cumprod(np.append(1, 1 - self._n_events / self._n_at_risk).clip(min=0))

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
