"""A table's patients, encoded for a fit. Files and Python's X both pass here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from ipcwvar.arrays import IntArray
from ipcwvar.inputs.copies import find_copies
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.sample import Sample
from ipcwvar.inputs.training import Training
from ipcwvar.survival.outcome import Outcome


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Every row of a table as a patient, and which of them a model learns from."""

    sample: Sample
    patients: Patients  # one for each row, even if it is left out of the fit
    encoder: Encoder
    person: IntArray | None = None  # of the sample's rows, if some are of one patient

    @property
    def fitted_rows(self) -> IntArray:
        """The table's row of each patient in the fit. A row with a count occurs that often."""
        return self.sample.rows

    @property
    def outcome(self) -> Outcome:
        """The time and status of each of the `fitted_rows`."""
        return self.sample.outcome

    @property
    def covariates(self) -> pd.DataFrame:
        """The covariates of the `fitted_rows`, as they were read."""
        return self.patients.covariates.iloc[self.fitted_rows]

    def training(self, tau: float, censoring_model: str = "kaplan-meier") -> Training:
        """Return what a model learns from, at this horizon."""
        return Training(
            features=self.patients.features[self.fitted_rows],
            outcome=self.outcome,
            tau=tau,
            censoring_model=censoring_model,
            columns=self.encoder.features,
            person=self.person,
            values=self.patients.values[self.fitted_rows],
            kinds=self.encoder.kinds,
            table_row=self.fitted_rows if self.sample.has_large_counts else None,
        )


def encode_patients(
    covariates: pd.DataFrame,
    sample: Sample,
    *,
    ids: pd.Series | None = None,
    person: IntArray | None = None,
    orders: Mapping[str, Sequence[str]] | None = None,
) -> TrainingSet:
    """Return the training set of a table, whose every row has ``covariates`` and perhaps a person.

    The patients' findings are on any copies that no ID or count reveals.
    """
    encoder = Encoder.fit(covariates, orders or {}, sample.rows)
    patients = with_sample_notes(Patients.new(covariates, encoder, ids), sample).in_training(
        sample.rows
    )
    if person is not None:
        return TrainingSet(sample, patients, encoder, person[sample.rows])
    if sample.counts is None and (
        copies := find_copies(covariates.iloc[sample.rows], sample.outcome)
    ):
        sample = replace(sample, outcome=copies.outcome)
        patients = replace(patients, findings=(copies.finding,))
        return TrainingSet(sample, patients, encoder, copies.person)
    return TrainingSet(sample, patients, encoder)


def with_sample_notes(patients: Patients, sample: Sample) -> Patients:
    """Return a table's patients with their counts, and with a note on each row that is left out."""
    notes = sample.notes
    notes.extend(patients.notes)
    return replace(
        patients, notes=notes, counts=sample.counts, is_gone_by_landmark=sample.is_gone_by_landmark
    )
