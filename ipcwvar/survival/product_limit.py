"""The product-limit estimate as a weight for each patient, and how those weights move.

Without delayed entry, n times these shares are the IPC weights of `ipcwvar.survival.weights`.
"""

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.survival.outcome import CENSORED, Outcome


class ProductLimit:
    """Each patient's share of the cohort's fate at ``tau``; 0 where theirs is unknown."""

    def __init__(self, outcome: Outcome, tau: float) -> None:
        self.ended = (outcome.status != CENSORED) & (outcome.time <= tau)
        self.followed = ~self.ended & (outcome.time >= tau)
        if outcome.entry is not None:
            self.followed &= outcome.entry < tau
        steps = np.unique(outcome.time[self.ended])
        self._first, self._stop = outcome.steps_at_risk(steps)
        self._step = self._stop[self.ended] - 1
        self._at_risk = outcome.at_risk(steps)
        self._endings = np.bincount(self._step, minlength=len(steps))
        free = np.cumprod(np.append(1, 1 - self._endings / self._at_risk))
        self.shares = np.zeros(len(outcome))
        self.shares[self.ended] = (free[:-1] / self._at_risk)[self._step]
        self.shares[self.followed] = free[-1] / max(self.followed.sum(), 1)
        # What is left when all who were still event-free were censored before the horizon.
        self.unaccounted = 0.0 if self.followed.any() else float(free[-1])

    def influence(self, values: FloatArray) -> FloatArray:
        """The slope of Σ share · value in each patient's frequency."""
        terms, at_risk, endings = self.shares * values, self._at_risk, self._endings
        now, at_horizon = (
            np.bincount(self._step, terms[self.ended], len(at_risk)),
            terms[self.followed].sum(),
        )
        later = (terms.sum() - np.cumsum(now)) / (at_risk - endings).clip(min=1)
        while_at_risk = np.append(0, np.cumsum((later * endings - now) / at_risk))
        slopes = terms + while_at_risk[self._stop] - while_at_risk[self._first]
        slopes[self.ended] -= later[self._step]
        slopes[self.followed] -= at_horizon / max(self.followed.sum(), 1)
        return slopes
