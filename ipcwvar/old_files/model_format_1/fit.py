"""A saved model of format 1 at one horizon. It reads features, with their gaps filled in."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, blocks
from ipcwvar.lazy import lazy
from ipcwvar.models.bands import curve_with_band, usual_times
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.hazard.predicting.cause import CauseHazard
from ipcwvar.models.hazard.predicting.residual_trees import ResidualTrees, as_bins
from ipcwvar.models.hazard.terms.covariates import ROWS_AT_ONCE
from ipcwvar.models.hazard.terms.pieces import time_in_pieces
from ipcwvar.models.hazard.terms.scales import Scaled, Scales
from ipcwvar.models.model import Fit, NamedArrays
from ipcwvar.old_files.model_format_1.intervals import (
    WIDENING_WITHOUT_TREES,
    Uncertainty,
    trust_in_trees,
    widening_with_trees,
)
from ipcwvar.survival.incidence import accumulate
from ipcwvar.threads import map_threads

_BAND_MARGIN = 0.16  # times z/√n


@dataclass(frozen=True)
class Format1Fit(Fit):
    """The smooth hazard at its posterior mode, and for the blend its trees."""

    arrays: NamedArrays  # as the file had them, to save it again
    scales: Scales
    starts: FloatArray
    causes: tuple[CauseHazard, ...]
    tau: float
    trees: ResidualTrees | None
    held_out_score: float  # z, for how well the trees predicted rows that they had not seen

    @property
    def settings(self) -> dict[str, object]:
        n_terms = len(self.causes[0].coefficients) - len(self.starts)
        settings: dict[str, object] = {"Pieces of time": len(self.starts), "Terms": n_terms}
        if self.trees:
            settings["Trees (B)"] = len(self.trees)
        return settings

    def predict(self, features: FloatArray) -> "Format1Prediction":
        return Format1Prediction(self, features)

    def uncertainty(self, features: FloatArray) -> Uncertainty:
        """Return H at the horizon, and what is unsure about it, for each patient."""

        def of_block(rows: slice) -> Uncertainty:
            x = self.scales(features[rows])
            hazard, loadings = self._hazard_and_loadings(x, np.array([self.tau]))
            log_sd = self._widening * np.linalg.norm(loadings, axis=1)
            return Uncertainty(hazard, log_sd, *self._tree_parts(x))

        return Uncertainty(*np.hstack(map_threads(of_block, blocks(len(features), ROWS_AT_ONCE))))

    def estimate(self, uncertainty: Uncertainty, z: float) -> Estimate:
        """Return the estimates, with limits for the normal quantile ``z``."""
        return uncertainty.blended_estimate(z) if self.trees else uncertainty.smooth_estimate(z)

    @classmethod
    def curve(
        cls,
        fits: Sequence[Self],
        patient: FloatArray,
        times: FloatArray | None,
        level: float,
        n_patients: int,
        method: str,
    ) -> pd.DataFrame:
        horizons = [fit.tau for fit in fits]
        if times is None:
            times = usual_times(horizons)
        grid = np.union1d(times, horizons)
        x = fits[0].scales(patient)
        for_each_time = fits[0].scales(np.repeat(patient, len(grid), axis=0))
        hazard, loadings = fits[0]._hazard_and_loadings(for_each_time, grid)

        # Between the horizons, the trees' parts grow in step with the incidence.
        incidence = -np.expm1(-hazard)
        at_horizons = np.searchsorted(grid, horizons)
        known_incidence = np.append(0, incidence[at_horizons])
        known_parts = np.hstack([fit._tree_parts(x) for fit in fits])
        tree_parts = np.array(
            [np.interp(incidence, known_incidence, np.append(0, part)) for part in known_parts]
        )
        tree_parts[:, at_horizons] = known_parts

        widening = np.interp(grid, horizons, [fit._widening for fit in fits])
        uncertainty = Uncertainty(hazard, widening * np.linalg.norm(loadings, axis=1), *tree_parts)
        estimate_at = partial(fits[0].estimate, uncertainty)
        margin_per_z = _BAND_MARGIN / np.sqrt(n_patients)
        curve = curve_with_band(grid, horizons, estimate_at, loadings, level, margin_per_z)
        return curve[np.isin(grid, times)].reset_index(drop=True)

    @classmethod
    def to_arrays(cls, fits: Sequence[Self]) -> NamedArrays:
        return fits[0].arrays

    @property
    def _widening(self) -> float:
        return widening_with_trees(self.held_out_score) if self.trees else WIDENING_WITHOUT_TREES

    def _hazard_and_loadings(self, x: Scaled, times: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Return H, and the errors of log H as loadings on independent standard normals."""
        hazards = [cause.hazards(x) for cause in self.causes]
        rates = [cause_hazards.rates for cause_hazards in hazards]
        cumulative = accumulate(rates, time_in_pieces(self.starts, times))
        by_cause = zip(self.causes, hazards, cumulative.slopes, strict=True)
        loadings = [
            cause.covariance.loadings(cause.gradients(cause_hazards, slopes[None]))
            for cause, cause_hazards, slopes in by_cause
        ]
        return cumulative.hazard, np.hstack(loadings)

    def _tree_parts(self, x: Scaled) -> FloatArray:
        """Return the last three fields of `Uncertainty`, shape (3, patients)."""
        if self.trees is None:
            return np.zeros((3, len(x.z)))
        sums = np.zeros(len(x.z))
        squares = np.zeros(len(x.z))
        for votes in self.trees.votes(as_bins(x.rank)):
            sums += votes.sum(axis=0)
            squares += np.sum(votes**2, axis=0)
        correction = sums / len(self.trees)
        spread = np.sqrt((squares / len(self.trees) - correction**2).clip(min=0))
        return np.array([correction, spread, trust_in_trees(self.held_out_score) * correction])


@dataclass(frozen=True)
class Format1Prediction:
    """Some patients under a `Format1Fit`."""

    fit: Format1Fit
    features: FloatArray

    @lazy
    def _uncertainty(self) -> Uncertainty:
        return self.fit.uncertainty(self.features)

    @property
    def survival(self) -> FloatArray:
        """Each patient's probability of being event-free at the horizon."""
        return self._uncertainty.survival

    def estimate(self, z: float) -> Estimate:
        """Return the estimates, with limits for the normal quantile ``z``."""
        return self.fit.estimate(self._uncertainty, z)
