"""A fitted model that was opened from a file, and so has none of its training patients."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.profile import CohortProfile
from ipcwvar.inputs.training import Training
from ipcwvar.models.cross_fitting import ReadyFits
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.model import Fit, Model
from ipcwvar.survival.censoring_pattern import CensoringPattern
from ipcwvar.survival.outcome import Outcome
from ipcwvar.variance import performance


@dataclass(frozen=True, eq=False, kw_only=True)
class RestoredModel(FittedModel):
    """The fits to everyone, and a profile of the cohort that they learned from."""

    recipe: Model
    encoder: Encoder
    profile: CohortProfile
    fits: list[Fit]  # one for each horizon
    horizons: tuple[float, ...]
    seed: int
    reading: Mapping[str, Any]

    @property
    def predictor(self) -> ReadyFits:
        return ReadyFits(self.model, self.horizons, self.fits)

    @property
    def unit(self) -> str:
        return self.profile.unit

    def brier_score(
        self, features: FloatArray, outcome: Outcome, tau: float, survival: FloatArray
    ) -> float:
        """Return the Brier score under the scored patients' own weights: the file has none."""
        weights = Training(features, outcome, tau).checking_weights
        return performance.brier(weights, 1 - survival[weights.checked]).estimate

    def megabytes_for_a_few(self) -> float:
        return 0.0

    def _censoring_pattern(self, tau: float) -> CensoringPattern:
        limits = self.profile.limits[self.horizons.index(tau)]
        return CensoringPattern((), tuple(limits))

    def _saw_events_by(self, tau: float) -> bool:
        return self.profile.survival[self.horizons.index(tau)] < 1
