"""All that the smooth hazard learns from the covariates alone, and its reading of patients."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray, blocks
from ipcwvar.inputs.coding import CovariateKind
from ipcwvar.models.hazard.terms.copula import N_DRAWS, Copula
from ipcwvar.models.hazard.terms.features import FeatureMap
from ipcwvar.models.hazard.terms.scales import Scaled, Scales

ROWS_AT_ONCE = 2048
_DRAWS_AT_ONCE = 8192
# A training patient's terms are averaged over this many of the draws, to save time. Patients take
# turns among them, so that their errors cancel.
_TRAINING_DRAWS = 4


class Batch(NamedTuple):
    """Some patients, each with the same number of draws of their gaps: one if they have none."""

    patients: IntArray  # their positions
    n_draws: int
    scaled: Scaled  # a row for each draw and patient: first every patient's first draw

    def by_draw(self, rows: FloatArray) -> FloatArray:
        """Return an array with a row for each draw and patient, as (draws, patients, ...)."""
        return rows.reshape(self.n_draws, len(self.patients), *rows.shape[1:])

    def mean(self, rows: FloatArray) -> FloatArray:
        """Return each patient's mean over the draws, of an array with a row for each of both."""
        return rows if self.n_draws == 1 else self.by_draw(rows).mean(axis=0)


@dataclass(frozen=True)
class CovariateModel:
    """Turns covariate values into scaled features, with gaps filled by their likely values."""

    feature_map: FeatureMap
    copula: Copula
    scales: Scales

    @classmethod
    def fit(
        cls,
        values: FloatArray,
        kinds: Sequence[CovariateKind],
        covariates: IntArray,
        weight: FloatArray | None = None,
    ) -> "CovariateModel":
        """Return the model of the training patients' values, using ``covariates`` alone."""
        feature_map = FeatureMap.fit(values, kinds, covariates)
        features = feature_map.features_of(values, np.isnan(values))
        return cls(feature_map, Copula.fit(values, feature_map, weight), Scales.fit(features))

    def split(self, values: FloatArray, n_draws: int = N_DRAWS) -> list[IntArray]:
        """Return the patients' positions in sets that `batch` takes: with gaps, or without."""
        has_gap = self.copula.has_gap(self.feature_map.with_unplaced_levels_missing(values))
        complete = np.flatnonzero(~has_gap)
        with_gaps = np.flatnonzero(has_gap)
        return [
            *(complete[block] for block in blocks(len(complete), ROWS_AT_ONCE)),
            *(with_gaps[block] for block in blocks(len(with_gaps), _DRAWS_AT_ONCE // n_draws)),
        ]

    def batch(
        self,
        values: FloatArray,
        patients: IntArray,
        draws: IntArray | None = None,
        *,
        as_if_measured: bool = False,
    ) -> Batch:
        """Return the scaled features of these rows of ``values``, in each draw of their gaps.

        With ``as_if_measured``, no indicator says that the drawn values were missing.
        """
        values = values[patients]
        is_missing = np.isnan(values) & (not as_if_measured)
        values = self.feature_map.with_unplaced_levels_missing(values)
        n_draws = 1
        if self.copula.has_gap(values).any():
            completed = self.copula.completed(values, draws)
            n_draws = len(completed)
            values = completed.reshape(-1, values.shape[1])
            is_missing = np.tile(is_missing, (n_draws, 1))
        features = self.feature_map.features_of(values, is_missing)
        scaled = self.scales(features)
        # Single precision halves the time that the draws cost, and is far finer than they are.
        return Batch(patients, n_draws, scaled.astype(np.float32) if n_draws > 1 else scaled)

    def training_batches(self, values: FloatArray) -> Iterator[Batch]:
        """Yield the training patients in single precision, with a few draws of their gaps."""
        for patients in self.split(values, _TRAINING_DRAWS):
            first_draws = patients * _TRAINING_DRAWS % N_DRAWS
            batch = self.batch(values, patients, first_draws + np.arange(_TRAINING_DRAWS)[:, None])
            yield batch._replace(scaled=batch.scaled.astype(np.float32))
