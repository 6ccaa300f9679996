"""What a smooth hazard says of its own training patients, from which the trees learn."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.models.hazard.incidence import accumulate, mean_hazard
from ipcwvar.models.hazard.pieces import time_in_pieces
from ipcwvar.survival.outcome import Outcome

_ROWS_AT_ONCE = 4096


@dataclass(frozen=True)
class InSample:
    """The training patients' fitted hazards, beside their outcomes and ranked features."""

    outcome: Outcome
    starts: FloatArray  # of the pieces
    rates: list[FloatArray]  # for each cause, (patients, pieces)
    log_sds: FloatArray  # of the event's hazard, from the posterior and from gaps
    ranks: FloatArray  # (patients, features)

    def survival(self, tau: float) -> FloatArray:
        """Return each patient's chance of being event-free at ``tau``, given their covariates."""
        to_horizon = time_in_pieces(self.starts, np.array([tau]))
        return np.exp(-self._averaged(accumulate(self.rates, to_horizon).hazard))

    def completed_outcomes(self, tau: float) -> FloatArray:
        """Return whether each patient is event-free at ``tau``, or if unknown the chance of it."""
        to_horizon = time_in_pieces(self.starts, np.array([tau]))
        observed = time_in_pieces(self.starts, self.outcome.time.clip(max=tau))
        hazard_so_far = np.sum(self.rates[0] * observed, axis=1)
        hazard_to_come = accumulate(self.rates, to_horizon - observed).hazard
        # A ratio of two means, since those who have lasted are likelier to be the less frail.
        stays_free = np.exp(
            self._averaged(hazard_so_far) - self._averaged(hazard_so_far + hazard_to_come)
        )
        return np.where(self.outcome.censored_before(tau), stays_free, ~self.outcome.event_by(tau))

    def _averaged(self, hazard: FloatArray) -> FloatArray:
        by_block = [
            mean_hazard(hazard[None, rows], self.log_sds[rows])
            for rows in blocks(len(hazard), _ROWS_AT_ONCE)
        ]
        return np.concatenate(by_block)
