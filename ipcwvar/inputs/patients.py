"""People to predict for."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.findings import Finding
from ipcwvar.inputs.coding import Coding, CovariateKind
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.notes import RowNotes

NOT_IN_TRAINING = -1  # the training row of a patient whom the model has not learned from


@dataclass(frozen=True, eq=False)
class Patients:
    """Some patients' covariates, both as they were read and encoded, with notes on them."""

    ids: pd.Series
    covariates: pd.DataFrame
    features: FloatArray  # shape (patients, features)
    values: FloatArray  # shape (patients, covariates)
    notes: RowNotes  # from reading the table
    encoding_notes: Mapping[Coding, RowNotes]
    # Who is which row of the training set. That, and not their values, makes a training patient.
    training_rows: IntArray
    findings: tuple[Finding, ...] = ()
    counts: IntArray | None = None  # how many patients each stands for, if not one
    # Those whose follow-up ended by the landmark: a prediction from then on is not about them.
    is_gone_by_landmark: BoolArray | None = None

    @classmethod
    def new(
        cls, covariates: pd.DataFrame, encoder: Encoder, ids: pd.Series | None = None
    ) -> "Patients":
        """Return patients that no model has learned from. Without ``ids``, they take the index."""
        features, feature_notes = encoder.encode(covariates, Coding.FEATURES)
        if _is_complete_and_numeric(covariates, encoder):
            values, value_notes = features, feature_notes
        else:
            values, value_notes = encoder.encode(covariates, Coding.VALUES)
        if ids is None:
            ids = covariates.index.to_series()
        return cls(
            ids=ids,
            covariates=covariates,
            features=features,
            values=values,
            notes=RowNotes(len(ids)),
            encoding_notes={Coding.FEATURES: feature_notes, Coding.VALUES: value_notes},
            training_rows=np.full(len(ids), NOT_IN_TRAINING),
        )

    def __len__(self) -> int:
        return len(self.ids)

    def __getitem__(self, rows: IntArray | list[int]) -> "Patients":
        """Return the patients at these positions, without their counts or the table's findings."""
        rows = np.asarray(rows, np.int64)
        return Patients(
            ids=self.ids.iloc[rows],
            covariates=self.covariates.iloc[rows],
            features=self.features[rows],
            values=self.values[rows],
            notes=self.notes[rows],
            encoding_notes={coding: notes[rows] for coding, notes in self.encoding_notes.items()},
            training_rows=self.training_rows[rows],
        )

    def matrix(self, coding: Coding) -> FloatArray:
        """Return the covariates as a model of this coding reads them."""
        return self.values if coding is Coding.VALUES else self.features

    def in_training(self, rows: IntArray) -> "Patients":
        """Return the same patients, of whom ``rows`` make up the training set, in that order.

        A patient who is several training rows is predicted as the first of them.
        """
        training_rows = np.full(len(self), NOT_IN_TRAINING)
        distinct_rows, first_positions = np.unique(rows, return_index=True)
        training_rows[distinct_rows] = first_positions
        return replace(self, training_rows=training_rows)


def _is_complete_and_numeric(covariates: pd.DataFrame, encoder: Encoder) -> bool:
    """Return whether both codings give the same matrix, which then need not be made twice."""
    if encoder.often_missing or set(encoder.kinds) != {CovariateKind.NUMBER}:
        return False
    return all(
        column.dtype.kind in "biuf" and not column.hasnans for _, column in covariates.items()
    )
