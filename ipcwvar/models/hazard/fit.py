"""A fitted smooth hazard or blend, at one horizon."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.lazy import lazy
from ipcwvar.models.estimate import Average, Estimate
from ipcwvar.models.hazard.arrays import fits_to_arrays
from ipcwvar.models.hazard.curves import hazard_curve, usual_times
from ipcwvar.models.hazard.fitting import ROWS_AT_ONCE
from ipcwvar.models.hazard.intervals import (
    CORRECTION_IN_AVERAGES,
    WIDENING_ALONE,
    Parts,
    blended_estimate,
    blended_survival,
    lean_share,
    smooth_estimate,
    widening_with_trees,
)
from ipcwvar.models.hazard.residual_trees import ResidualTrees, as_bins
from ipcwvar.models.hazard.scales import Scaled
from ipcwvar.models.hazard.surface import HazardSurface
from ipcwvar.models.model import Fit, NamedArrays
from ipcwvar.threads import map_threads


@dataclass(frozen=True)
class HazardFit(Fit):
    surface: HazardSurface  # shared by the fits of all horizons
    tau: float
    trees: ResidualTrees | None = None

    @property
    def settings(self) -> dict[str, object]:
        pieces = len(self.surface.starts)
        terms = len(self.surface.causes[0].coefficients) - pieces
        own: dict[str, object] = {"Pieces of time": pieces, "Terms": terms}
        return own | {"Trees (B)": len(self.trees)} if self.trees else own

    @property
    def widening(self) -> float:
        return widening_with_trees(self.trees.held_out_score) if self.trees else WIDENING_ALONE

    def corrections(self, x: Scaled) -> FloatArray:
        """The trees' three ``Parts``, shape (3, patients)."""
        if self.trees is None:
            return np.zeros((3, len(x.z)))
        correction, spread = self.trees.corrections(as_bins(x))
        return np.array([correction, spread, lean_share(self.trees.held_out_score) * correction])

    def estimate(self, parts: Parts, z: float) -> Estimate:
        return blended_estimate(parts, z) if self.trees else smooth_estimate(parts, z)

    def average(self, features: FloatArray) -> Average:
        surface, x = self.surface, self.surface.scales(features)
        hazards = surface.hazards(x)
        hazard, slopes = surface.until(hazards, np.array([self.tau]))
        correction = self.corrections(x)[0]
        falls = hazard * np.exp(-hazard)  # of survival, as log H rises
        gradient = falls @ surface.gradients(hazards, slopes) / len(hazard)
        # What the trees still find counts as one more error.
        errors = np.append(
            self.widening * surface.errors(gradient[None])[0],
            CORRECTION_IN_AVERAGES * correction.mean(),
        )
        return Average(float(blended_survival(hazard, correction).mean()), errors)

    def predict(self, features: FloatArray) -> "HazardPrediction":
        return HazardPrediction(self, features)

    @classmethod
    def curve(
        cls,
        fits: Sequence[Self],
        patient: FloatArray,
        times: FloatArray | None,
        level: float,
        n_patients: int,
    ) -> pd.DataFrame:
        if times is None:
            times = usual_times([fit.tau for fit in fits])
        return hazard_curve(fits, patient, times, level, n_patients)

    @classmethod
    def to_arrays(cls, fits: Sequence[Self]) -> NamedArrays:
        return fits_to_arrays(fits[0].surface, [fit.trees for fit in fits])


@dataclass(frozen=True)
class HazardPrediction:
    fit: HazardFit
    features: FloatArray

    @lazy
    def parts(self) -> Parts:
        return self._parts(with_errors=True)

    def _parts(self, *, with_errors: bool) -> Parts:
        fit, surface = self.fit, self.fit.surface

        def of_block(rows: slice) -> Parts:
            x = surface.scales(self.features[rows])
            hazards = surface.hazards(x)
            cumulative = surface.until(hazards, np.array([fit.tau]))
            log_sd = np.zeros(len(x.z))
            if with_errors:
                errors = surface.errors(surface.gradients(hazards, cumulative.slopes))
                log_sd = fit.widening * np.linalg.norm(errors, axis=1)
            return Parts(cumulative.hazard, log_sd, *fit.corrections(x))

        return Parts(*np.hstack(map_threads(of_block, blocks(len(self.features), ROWS_AT_ONCE))))

    @property
    def survival(self) -> FloatArray:
        parts = self._parts(with_errors=False)
        return blended_survival(parts.hazard, parts.correction)
