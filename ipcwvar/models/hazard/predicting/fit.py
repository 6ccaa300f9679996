"""A fitted smooth hazard or blend, at one horizon."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.lazy import lazy
from ipcwvar.models.bands import curve_with_band, usual_times
from ipcwvar.models.estimate import Average, Estimate
from ipcwvar.models.hazard import constants, storage
from ipcwvar.models.hazard.predicting.intervals import Uncertainty, as_change_in_log_hazard
from ipcwvar.models.hazard.predicting.residual_trees import ResidualTrees, as_bins
from ipcwvar.models.hazard.predicting.surface import HazardSurface, Outlook
from ipcwvar.models.hazard.terms.covariates import Batch
from ipcwvar.models.hazard.terms.spikes import times_around
from ipcwvar.models.model import Fit, NamedArrays
from ipcwvar.survival.units import format_time
from ipcwvar.threads import map_threads

SPIKES = "Events pile up at"  # the label of a setting


@dataclass(frozen=True)
class HazardFit(Fit):
    """The smooth hazard at one horizon, and for the blend its trees. It reads `Coding.VALUES`."""

    surface: HazardSurface  # shared by the fits of all horizons
    tau: float
    trees: ResidualTrees | None = None
    own_influence: FloatArray | None = None  # see `InSample`; a stored fit has none

    @property
    def settings(self) -> dict[str, object]:
        n_pieces = len(self.surface.timeline.starts)
        n_terms = len(self.surface.causes[0].coefficients) - n_pieces
        settings: dict[str, object] = {"Pieces of time": n_pieces, "Terms": n_terms}
        if spikes := self.surface.timeline.spikes:
            times = dict.fromkeys(format_time(spike.time) for spike in spikes)
            settings[SPIKES] = ", ".join(times)
        if self.trees:
            settings["Trees (B)"] = len(self.trees)
        return settings

    @property
    def landmark(self) -> float:
        return float(self.surface.timeline.starts[0])

    def predict(self, features: FloatArray) -> "HazardPrediction":
        return HazardPrediction(self, features)

    def uncertainty(self, values: FloatArray) -> Uncertainty:
        """Return log H at the horizon, and what is unsure about it, for each patient."""
        patient_sets = self.surface.covariates.split(values)
        by_set = map_threads(lambda patients: self._outlook_of(values, patients)[1], patient_sets)
        joined = np.empty((len(Uncertainty._fields), len(values)))
        for patients, uncertainty in zip(patient_sets, by_set, strict=True):
            joined[:, patients] = uncertainty
        return Uncertainty(*joined)

    def held_out_survival(self, features: FloatArray, rows: IntArray) -> FloatArray | None:
        if self.own_influence is None:
            return None
        # The trees are left out, since the step undoes only the smooth hazard's share.
        survival = replace(self, trees=None).predict(features).survival
        return np.asarray(survival ** np.exp(-self.own_influence[rows]))

    def average(self, features: FloatArray) -> Average:
        total_survival = 0.0
        errors = []
        for patients in self.surface.covariates.split(features):
            outlook, uncertainty = self._outlook_of(features, patients)
            total_survival += uncertainty.survival.sum()
            slopes = -outlook.hazard * np.exp(-outlook.hazard)  # of survival, in log H
            (loadings,) = self.surface.loadings(outlook, slopes[None])
            # What the trees still find counts as one more error, which all patients share.
            misfit = constants.MISFIT_SHARE * slopes @ uncertainty.correction
            errors.append(np.append(constants.WIDENING * loadings, misfit))
        return Average(total_survival / len(features), np.sum(errors, axis=0) / len(features))

    def competing_share(self, features: FloatArray) -> FloatArray:
        covariates = self.surface.covariates
        shares = np.empty(len(features))
        for patients in covariates.split(features):
            batch = covariates.batch(features, patients)
            shares[patients] = self.surface.competing_share(features, batch, self.tau)
        return shares

    def shift_by_absence(self, features: FloatArray) -> FloatArray:
        shifts = np.zeros(len(features))
        rows = np.flatnonzero(np.isnan(features[:, self.surface.telling_gaps]).any(axis=1))
        values = features[rows]

        def shift_of(patients: IntArray) -> FloatArray:
            _, as_missing = self._outlook_of(values, patients)
            _, as_measured = self._outlook_of(values, patients, as_if_measured=True)
            return as_missing.survival - as_measured.survival

        patient_sets = self.surface.covariates.split(values)
        for patients, shift in zip(patient_sets, map_threads(shift_of, patient_sets), strict=True):
            shifts[rows[patients]] = shift
        return shifts

    def likely_values(self, patient: FloatArray) -> FloatArray:
        covariates = self.surface.covariates
        values = covariates.feature_map.with_unplaced_levels_missing(patient)
        return covariates.copula.completed(values)[:, 0]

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
        surface = fits[0].surface
        horizons = [fit.tau for fit in fits]
        if times is None:
            start = fits[0].landmark
            at_spikes = times_around(surface.timeline.spikes, start, horizons[-1])
            times = np.union1d(usual_times(horizons, start), at_spikes)
        grid = np.union1d(times, horizons)
        batch = surface.covariates.batch(patient, np.zeros(len(grid), np.int64))
        outlook = surface.outlook(patient, batch, grid)
        at_horizons = [fit.uncertainty(patient).correction[0] for fit in fits]
        uncertainty = _uncertainty_of(outlook, np.interp(grid, horizons, at_horizons))
        curve = curve_with_band(
            grid,
            horizons,
            uncertainty.estimate,
            surface.loadings(outlook, np.eye(len(grid))),
            level,
            constants.BAND_MARGIN / np.sqrt(n_patients),
        )
        return curve[np.isin(grid, times)].reset_index(drop=True)

    @classmethod
    def to_arrays(cls, fits: Sequence[Self]) -> NamedArrays:
        arrays = storage.surface_to_arrays(fits[0].surface)
        for horizon, fit in enumerate(fits):
            if fit.trees:
                arrays |= storage.trees_to_arrays(fit.trees, horizon)
        return arrays

    def _outlook_of(
        self, values: FloatArray, patients: IntArray, *, as_if_measured: bool = False
    ) -> tuple[Outlook, Uncertainty]:
        batch = self.surface.covariates.batch(values, patients, as_if_measured=as_if_measured)
        outlook = self.surface.outlook(values, batch, np.array([self.tau]))
        return outlook, _uncertainty_of(outlook, self._correction(batch, outlook))

    def _correction(self, batch: Batch, outlook: Outlook) -> FloatArray:
        """Return how much higher the trees find log H than the smooth hazard does."""
        if self.trees is None:
            return np.zeros(len(batch.patients))
        mean_residuals = self.trees.predict(as_bins(batch.mean(batch.scaled.rank)))
        return as_change_in_log_hazard(mean_residuals, outlook.hazard)


def _uncertainty_of(outlook: Outlook, correction: FloatArray) -> Uncertainty:
    return Uncertainty(
        log_hazard=np.log(outlook.hazard),
        posterior_sd=np.sqrt(outlook.posterior_variance),
        correction=correction,
        gap_spread=np.sqrt(outlook.gap_variance),
        further_variance=outlook.new_level_variance + outlook.copula_variance,
    )


@dataclass(frozen=True)
class HazardPrediction:
    """Some patients under a `HazardFit`."""

    fit: HazardFit
    values: FloatArray

    @lazy
    def uncertainty(self) -> Uncertainty:
        """Each patient's log H, and what is unsure about it."""
        return self.fit.uncertainty(self.values)

    @property
    def survival(self) -> FloatArray:
        """Each patient's probability of being event-free at the horizon."""
        return self.uncertainty.survival

    def estimate(self, z: float) -> Estimate:
        """Return the estimates, with limits ``z`` SDs away."""
        return self.uncertainty.estimate(z)
