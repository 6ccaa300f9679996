"""People to predict for."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.findings import Finding
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.notes import RowNotes

NOT_IN_TRAINING = -1  # the training row of a patient whom the model has not learned from


@dataclass(frozen=True, eq=False)
class Patients:
    """Some patients' covariates, both as they were read and encoded, with notes on them."""

    ids: pd.Series
    covariates: pd.DataFrame
    features: FloatArray  # shape (patients, features)
    notes: RowNotes
    # Who is which row of the training set. That, and not their values, makes a training patient.
    training_rows: IntArray
    findings: tuple[Finding, ...] = ()

    @classmethod
    def new(
        cls, covariates: pd.DataFrame, encoder: Encoder, ids: pd.Series | None = None
    ) -> "Patients":
        """Return patients that no model has learned from. Without ``ids``, they take the index."""
        features, notes = encoder.encode(covariates)
        if ids is None:
            ids = covariates.index.to_series()
        return cls(ids, covariates, features, notes, np.full(len(ids), NOT_IN_TRAINING))

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: IntArray | list[int]) -> "Patients":
        """Return the patients at these positions, without the findings on the whole table."""
        rows = np.asarray(rows, np.int64)
        return Patients(
            self.ids.iloc[rows],
            self.covariates.iloc[rows],
            self.features[rows],
            self.notes[rows],
            self.training_rows[rows],
        )

    def in_training(self, rows: IntArray) -> "Patients":
        """Return the same patients, of whom ``rows`` make up the training set, in that order."""
        training_rows = np.full(len(self), NOT_IN_TRAINING)
        training_rows[rows] = np.arange(len(rows))
        return replace(self, training_rows=training_rows)
