"""The estimate of the smooth hazard and of the blend, and its interval.

With H = −log survival, the interval is Wald's for log H, whose variance is taken as

    (1.3 σ)² + 0.3² (r² + s²) + ν².

σ is the posterior SD, r the trees' correction, and s the SD over the likely values of any gaps. ν²
is the variance of a new level's effect, plus the copula's error of estimation.
"""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.hazard import constants

_LOWEST = 1e-300
_RESOLUTION = 1e-12  # no data can tell a smaller chance from 0, so no limit claims to
_HIGHEST = 1 - _RESOLUTION
_LARGEST_LOG_HAZARD = 10


class Uncertainty(NamedTuple):
    """The smooth hazard's log H, and what is unsure about it: one value a patient, or a time."""

    log_hazard: FloatArray
    posterior_sd: FloatArray  # σ
    correction: FloatArray  # r; 0 without trees
    gap_spread: FloatArray  # s
    further_variance: FloatArray  # ν²

    @property
    def survival(self) -> FloatArray:
        """The estimate of survival."""
        return survival_at(self._centre)

    @property
    def sd(self) -> FloatArray:
        """The SD of log H that the interval uses."""
        of_posterior = (constants.WIDENING * self.posterior_sd) ** 2
        of_misfit = constants.MISFIT_SHARE**2 * (self.correction**2 + self.gap_spread**2)
        return np.asarray(np.sqrt(of_posterior + of_misfit + self.further_variance))

    def estimate(self, z: float) -> Estimate:
        """Return the estimate, with limits ``z`` SDs of log H away."""
        survival = self.survival
        standard_error = -survival * np.log(survival) * self.sd
        lower = survival_at(self._centre + z * self.sd)
        return Estimate(
            survival=survival,
            variance=(standard_error**2).clip(min=_LOWEST),
            lower=np.where(lower < _RESOLUTION, _LOWEST, lower),
            upper=survival_at(self._centre - z * self.sd),
            noise_share=np.full(len(survival), np.nan),
        )

    @property
    def _centre(self) -> FloatArray:
        return self.log_hazard + constants.CORRECTION_IN_ESTIMATE * self.correction


def survival_at(log_hazard: FloatArray) -> FloatArray:
    """Return exp(−H), which is kept from reaching 0 or 1."""
    return np.exp(-np.exp(log_hazard.clip(max=_LARGEST_LOG_HAZARD))).clip(_LOWEST, _HIGHEST)


def as_change_in_log_hazard(survival_change: FloatArray, hazard: FloatArray) -> FloatArray:
    """Return the change in log H that makes a small change in survival.

    Near 0 and 1 no change is small, so the result levels off at ±1.
    """
    slope = hazard * np.exp(-hazard)
    return np.asarray(-survival_change / np.hypot(slope, survival_change))
