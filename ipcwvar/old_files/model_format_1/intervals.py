"""The estimate and limits of a saved model of format 1. Its constants are part of the format."""

from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.hazard.predicting.intervals import survival_at

WIDENING_WITHOUT_TREES = 1.3
_CORRECTION_IN_ESTIMATE = 0.15
# The shares of the SD between trees that are added below and above.
_SPREAD_BELOW = 0.05
_SPREAD_ABOVE = 0.15
_LEAST_TRUST = 0.3
_WIDENING_BY_TRUST = 0.15
_MOST_LOW_RISK_SHARE = 0.3
_LOWEST = 1e-300
_HIGHEST = 1 - 1e-12


class Uncertainty(NamedTuple):
    """H at the posterior mode, and what is unsure about it: one value a patient, or a time."""

    hazard: FloatArray
    log_sd: FloatArray  # of log H, widened
    correction: FloatArray  # the trees' mean, in survival
    tree_spread: FloatArray  # the SD between the trees
    one_sided_sd: FloatArray  # added on the side of its sign alone

    @property
    def survival(self) -> FloatArray:
        """The estimate of survival."""
        return _moved(self._smooth_survival, _CORRECTION_IN_ESTIMATE * self.correction)

    def smooth_estimate(self, z: float) -> Estimate:
        """Return the smooth hazard's estimate: Wald's limit for log H below, and for √H above."""
        lower = survival_at(np.log(self.hazard) + z * self.log_sd)
        return _estimate(self._smooth_survival, self._variance, lower, self._upper_limit(z))

    def blended_estimate(self, z: float) -> Estimate:
        """Return the blend's estimate: a Wald interval for √H, stretched by the trees."""
        smooth = self._smooth_survival

        def stretched(limit: FloatArray, side: int, tree_variance: FloatArray) -> FloatArray:
            reach = np.abs(limit - smooth)
            variance = tree_variance + (side * self.one_sided_sd).clip(min=0) ** 2
            return _moved(limit, side * (np.sqrt(reach**2 + z**2 * variance) - reach).clip(min=0))

        low_risk_share = self.log_sd.clip(max=_MOST_LOW_RISK_SHARE) * smooth**4
        below = (_SPREAD_BELOW**2 + low_risk_share**2) * self.tree_spread**2
        above = (_SPREAD_ABOVE * self.tree_spread) ** 2
        lower = survival_at(np.log(self.hazard) + 2 * np.log1p(z * self.log_sd / 2))
        return _estimate(
            self.survival,
            self._variance + (below + above + self.one_sided_sd**2) / 2,
            stretched(lower, -1, below),
            stretched(self._upper_limit(z), 1, above),
        )

    @property
    def _smooth_survival(self) -> FloatArray:
        return survival_at(np.log(self.hazard))

    @property
    def _variance(self) -> FloatArray:
        return (self._smooth_survival * self.hazard.clip(max=1e3) * self.log_sd) ** 2

    def _upper_limit(self, z: float) -> FloatArray:
        """Return Wald's limit for √H, by the series of 2 log(1 − reach), to keep H positive."""
        reach = z * self.log_sd / 2
        return survival_at(np.log(self.hazard) - 2 * reach - reach**2)


def trust_in_trees(held_out_score: float) -> float:
    """Return the share of the trees' correction that is added as a one-sided SD."""
    return float(np.clip(0.5 + held_out_score / 4, _LEAST_TRUST, 1))


def widening_with_trees(held_out_score: float) -> float:
    """Return the factor on the posterior SD of a blend."""
    return 1 + _WIDENING_BY_TRUST * (trust_in_trees(held_out_score) - _LEAST_TRUST)


def _moved(chance: FloatArray, step: FloatArray) -> FloatArray:
    """Return ``chance`` plus a small ``step``. A large one is eased, so as not to reach 0 or 1."""

    def shortened(room: FloatArray) -> FloatArray:
        return np.asarray(room * np.exp(-np.abs(step) / room.clip(min=1e-100)))

    moved = np.where(step <= 0, shortened(chance), 1 - shortened(1 - chance))
    return moved.clip(_LOWEST, _HIGHEST)


def _estimate(
    survival: FloatArray, variance: FloatArray, lower: FloatArray, upper: FloatArray
) -> Estimate:
    return Estimate(
        survival=survival,
        variance=variance.clip(min=_LOWEST),
        lower=np.minimum(lower, survival),
        upper=np.maximum(upper, survival),
        noise_share=np.full(len(survival), np.nan),
    )
