"""Cohorts like a user's own, with a fitted model standing in for the truth."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.progress import portion
from ipcwvar.simulation.populations.own import Population
from ipcwvar.simulation.populations.simulated_outcomes import StandInTruth, simulate_outcome
from ipcwvar.simulation.populations.source import KnownPatients
from ipcwvar.survival.outcome import Outcome

WHAT_IT_SHOWS = (
    "The truth here is a boosted model fitted to your table, and the simulated cohorts have your"
    " covariates, missing values and pattern of censoring. They cannot show harm from what that"
    " model misses, from covariates that were not recorded, from censoring that depends on the"
    " outcome, or from future patients who differ from these. Low coverage here is a real warning;"
    " good coverage is reassurance, not proof."
)


def require_simulable(outcome: Outcome) -> None:
    """Refuse a study design that the simulated cohorts would lack."""
    designs = {
        "delayed entry": outcome.entry,
        "sampling weights": outcome.weight,
        "clusters": outcome.cluster,
    }
    if present := [label for label, values in designs.items() if values is not None]:
        raise InputError(
            f"Cohorts with {' or '.join(present)} cannot be simulated, and ones without would give"
            " too hopeful an answer. The docs give the coverage under such designs, and the"
            " model's measures of quality allow for them."
        )


class TablePopulation(Population):
    """A table's patients, drawn with replacement, each time with a new outcome."""

    label = "Like my table"

    def __init__(self, training: Training, encoder: Encoder, seed: int) -> None:
        require_simulable(training.outcome)
        super().__init__(self._draw_table, self._survival_of, training.tau)
        self.table = training[training.order_by_values.rows]  # however the file was sorted
        self.landmark = training.outcome.landmark
        self.has_competing_events = training.outcome.has_competing
        self._encoder = encoder
        self._seed = seed

    def __repr__(self) -> str:
        return f"<Population like a table of {len(self.table):,} patients, tau={self.tau:g}>"

    def has_gap(self, patients: KnownPatients) -> BoolArray:
        """Return who among some of the population's patients lacks a value."""
        return np.asarray(np.isnan(patients.values).any(axis=1))

    def is_beyond_follow_up(self, patients: KnownPatients) -> BoolArray:
        """Return who among them could not have been followed to the horizon."""
        return self.table.censoring_pattern.beyond_follow_up(patients.features)

    def draw_training(self, rng: np.random.Generator, size: int) -> Training:
        rows = self._draw_rows(rng, size)
        outcome = simulate_outcome(self.table, self._patients.truth, rows, rng)
        return replace(self.table[rows], outcome=outcome, person=None)

    def draw_patients(self, rng: np.random.Generator, size: int) -> KnownPatients:
        return self._patients[self._draw_rows(rng, size)]

    def given_patients(self, X: Any) -> KnownPatients:
        patients = self._encoded(X)
        truth = self._stand_in.of_new(patients.features)
        for position in np.flatnonzero(np.isnan(patients.values).any(axis=1)):
            key = patients.values[position].tobytes()
            if key not in self._truth_with_gaps:
                raise InputError(
                    f"The patient at position {position} has a missing value and is not in the"
                    " table, so their true probability is unknown. Fill the value in."
                )
            truth[position] = self._truth_with_gaps[key]
        return KnownPatients(patients.features, patients.values, truth)

    @lazy
    def _stand_in(self) -> StandInTruth:
        with portion(0):
            return StandInTruth(self.table, self._seed)

    @lazy
    def _truth_with_gaps(self) -> dict[bytes, float]:
        """The truth of the table's patients with gaps, by their values. Equal ones share it."""
        values = self.table.matrix(Coding.VALUES)
        rows = np.flatnonzero(np.isnan(values).any(axis=1))
        return {values[row].tobytes(): self._stand_in.of_cohort[row] for row in rows}

    @lazy
    def _patients(self) -> KnownPatients:
        values = self.table.matrix(Coding.VALUES)
        truth = self._stand_in.of_cohort.copy()
        for row in np.flatnonzero(np.isnan(values).any(axis=1)):
            truth[row] = self._truth_with_gaps[values[row].tobytes()]
        return KnownPatients(self.table.features, values, truth)

    def _draw_rows(self, rng: np.random.Generator, size: int) -> IntArray:
        return rng.integers(len(self.table), size=size)

    def _draw_table(
        self, rng: np.random.Generator, n: int
    ) -> tuple[pd.DataFrame, FloatArray, IntArray]:
        cohort = self.draw_training(rng, n)
        X = self._encoder.frame_of(cohort.matrix(Coding.VALUES))
        return X, cohort.outcome.time, cohort.outcome.status

    def _survival_of(self, X: Any) -> FloatArray:
        return self.given_patients(X).truth
