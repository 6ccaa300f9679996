"""What a smooth hazard says of its own training patients, from which the trees learn."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.models.hazard.terms.timeline import Timeline
from ipcwvar.survival.incidence import accumulate, mean_hazard
from ipcwvar.survival.outcome import Outcome

_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class InSample:
    """The training patients' fitted hazards, beside their outcomes and ranked features."""

    outcome: Outcome
    timeline: Timeline
    rates: list[FloatArray]  # for each cause, (patients, steps of the timeline)
    log_sds: FloatArray  # of the event's hazard, from the posterior and from gaps
    ranks: FloatArray  # (patients, features)
    design_effect: float
    own_influence: FloatArray  # by how much each patient's own outcome raises their log hazard

    def survival(self, tau: float) -> FloatArray:
        """Return each patient's chance of being event-free at ``tau``, given their covariates."""
        to_horizon = self.timeline.spans(np.array([tau]))
        return np.exp(-self._averaged(accumulate(self.rates, to_horizon).hazard))

    def completed_outcomes(self, tau: float) -> FloatArray:
        """Return whether each patient is event-free at ``tau``, or if unknown the chance of it."""
        to_horizon = self.timeline.spans(np.array([tau]))
        observed = self.timeline.spans(self.outcome.time.clip(max=tau))
        hazard_so_far = np.sum(self.rates[0] * observed, axis=1)
        hazard_to_come = accumulate(self.rates, to_horizon - observed).hazard
        # A ratio of two means, since those who have lasted are likelier to be the less frail.
        stays_free = np.exp(
            self._averaged(hazard_so_far) - self._averaged(hazard_so_far + hazard_to_come)
        )
        return np.where(self.outcome.censored_before(tau), stays_free, ~self.outcome.event_by(tau))

    def residuals(self, tau: float) -> FloatArray:
        """Return by how much each patient's outcome at ``tau`` exceeds their predicted survival."""
        completed = self.completed_outcomes(tau)
        if self.outcome.entry is None:
            return completed - self.survival(tau)
        # A late entrant's outcome is of those who last until then, so it counts by their share.
        before_entry = self.timeline.spans(self.outcome.entry.clip(max=tau))
        before_entry[self.outcome.entry == 0] = 0  # they were at risk of a spike at time zero
        hazard_of_any_event = np.sum(sum(self.rates) * before_entry, axis=1)
        lasts = np.exp(-self._averaged(hazard_of_any_event))
        incidence_before = -np.expm1(-self._averaged(accumulate(self.rates, before_entry).hazard))
        return np.asarray(1 - incidence_before - lasts * (1 - completed) - self.survival(tau))

    def _averaged(self, hazard: FloatArray) -> FloatArray:
        by_block = [
            mean_hazard(hazard[None, rows], self.log_sds[rows])
            for rows in blocks(len(hazard), _ROWS_AT_ONCE)
        ]
        return np.concatenate(by_block)
