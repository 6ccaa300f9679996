"""The data that a model learns from."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple, Self

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError, look_up
from ipcwvar.inputs.coding import Coding, CovariateKind
from ipcwvar.inputs.row_order import RowOrder
from ipcwvar.lazy import lazy
from ipcwvar.seeds import generator
from ipcwvar.survival.censoring_pattern import CensoringPattern, censoring_pattern, censoring_strata
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.cox_censoring import CensoringRisk, fit_censoring_risk
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.weights import CensoringCurve, Weights, ipc_weights

CENSORING_MODELS = {"kaplan-meier": "Kaplan-Meier", "cox": "Cox model"}  # name to label
# With counts that add up to more patients than this, a model that can takes each row only once.
MOST_REPEATED = 10_000


class Feature(NamedTuple):
    """One column of the encoded matrix: a number, a dummy or an indicator of missing values."""

    name: str
    covariate: str = ""  # the column that it comes from
    implied: bool = False  # the dummy that the other dummies of its covariate determine
    is_indicator: bool = False  # of a gap in its covariate


@dataclass(frozen=True)
class Training:
    """Encoded covariates, outcomes and a horizon. Weights are always fitted to these rows alone."""

    features: FloatArray  # shape (patients, features)
    outcome: Outcome
    tau: float
    censoring_model: str = "kaplan-meier"
    columns: tuple[Feature, ...] = ()  # what each feature is, if that is known
    person: IntArray | None = None  # rows that share a value stay in one fold
    # Without these two, the features are the values, and all are numbers.
    values: FloatArray | None = None  # shape (patients, covariates)
    kinds: tuple[CovariateKind, ...] = ()
    table_row: IntArray | None = None  # rows that share a value are the same in every way
    _other_horizons: dict[float, "Training"] = field(
        default_factory=dict, init=False, compare=False
    )

    def __post_init__(self) -> None:
        look_up("censoring model", self.censoring_model, CENSORING_MODELS)

    def __len__(self) -> int:
        return len(self.outcome)

    def __getitem__(self, rows: IntArray | BoolArray) -> "Training":
        """Return the training set of some rows. Its weights are fitted anew."""
        person = None if self.person is None else self.person[rows]
        values = None if self.values is None else self.values[rows]
        return replace(
            self,
            features=self.features[rows],
            outcome=self.outcome[rows],
            person=person,
            values=values,
            table_row=None if self.table_row is None else self.table_row[rows],
        )

    @lazy
    def _first_copies(self) -> IntArray:
        """The first of each table row's copies, in the table's order."""
        if self.table_row is None:
            return np.arange(len(self))
        return np.unique(self.table_row, return_index=True)[1]

    @property
    def n_distinct_rows(self) -> int:
        """The number of rows, where the copies that a large count stands for are one."""
        return len(self._first_copies)

    def with_counts(self, rows: IntArray) -> "Training":
        """Return the training set of some rows, where copies in a row become one with a count."""
        starts = self.starts_of_copies(rows)
        counts = np.diff(starts, append=len(rows))
        distinct = replace(self[rows[starts]], table_row=None)
        weight = distinct.outcome.sampling_weights * counts
        return replace(distinct, outcome=replace(distinct.outcome, weight=weight, count=counts))

    def starts_of_copies(self, rows: IntArray) -> IntArray:
        """Return the positions among ``rows`` at which a run of one table row's copies begins."""
        if self.table_row is None:
            return np.arange(len(rows))
        return np.flatnonzero(np.diff(self.table_row[rows], prepend=-1))

    def matrix(self, coding: Coding) -> FloatArray:
        """Return the covariates as a model of this coding reads them."""
        if coding is Coding.VALUES and self.values is not None:
            return self.values
        return self.features

    @property
    def value_kinds(self) -> tuple[CovariateKind, ...]:
        """What each column of the matrix of values holds."""
        return self.kinds or (CovariateKind.NUMBER,) * self.features.shape[1]

    def at(self, tau: float) -> "Training":
        """Return the same rows with another horizon. It is kept, and so are its weights."""
        if tau == self.tau:
            return self
        return self._other_horizons.setdefault(tau, replace(self, tau=tau))

    def to_plain(self) -> dict[str, Any]:
        """Return every field, and every field of the outcome, as arrays and built-in values."""
        plain = _constructor_fields(self)
        plain["outcome"] = _constructor_fields(self.outcome)
        plain["columns"] = [feature._asdict() for feature in self.columns]
        plain["kinds"] = [kind.value for kind in self.kinds]
        return plain

    @classmethod
    def from_plain(cls, plain: Mapping[str, Any]) -> Self:
        """Return the training set that `to_plain` wrote. A field that it lacks gets its default."""
        arguments = dict(plain)
        arguments["outcome"] = Outcome(**plain["outcome"])
        arguments["columns"] = tuple(Feature(**feature) for feature in plain["columns"])
        arguments["kinds"] = tuple(map(CovariateKind, plain.get("kinds", ())))
        return cls(**arguments)

    @lazy
    def _censoring_risk(self) -> CensoringRisk:
        return fit_censoring_risk(self.features, self.outcome, self.tau)

    def censoring_risk(self, features: FloatArray) -> FloatArray | None:
        """Return each patient's relative risk of censoring, or None under Kaplan-Meier."""
        return self._censoring_risk(features) if self.censoring_model == "cox" else None

    @lazy
    def censoring(self) -> CensoringCurve:
        """The chance of staying uncensored, under the chosen model of censoring."""
        return CensoringCurve(self.outcome, self.censoring_risk(self.features))

    @lazy
    def weights(self) -> Weights:
        """The inverse probability of censoring weights of these rows, at the horizon."""
        # A fold may lack the few patients who reach τ. Its last patients then stand in for them.
        tau = min(self.tau, float(self.outcome.time.max()))
        if not _needs_only_censoring_weights(self.outcome):
            return ipc_weights(self.outcome, tau)
        return self.censoring.weights(tau)

    @property
    def censoring_weights(self) -> FloatArray:
        """The part of each of the `weights` that is not the patient's sampling weight."""
        return self.weights.raw / self.outcome.sampling_weights

    def weights_for(self, features: FloatArray, outcome: Outcome) -> Weights:
        """Return the weights of other patients, under the censoring model of these.

        With delayed entry or sampling weights on either side, they are weighted among themselves.
        """
        if not all(map(_needs_only_censoring_weights, (self.outcome, outcome))):
            return ipc_weights(outcome, self.tau)
        return self.censoring.weights_for(outcome, self.tau, self.censoring_risk(features))

    @lazy
    def censoring_pattern(self) -> CensoringPattern:
        """The features that censoring depends on, and who could not be followed to the horizon."""
        if self.table_row is None:
            return censoring_pattern(self.features, self.outcome, self.tau)
        sample = self[enough_to_check(self.table_row)]
        return censoring_pattern(sample.features, sample.outcome, self.tau)

    @lazy
    def checking_weights(self) -> CheckingWeights:
        """The weights for checking predictions against these outcomes."""
        return CheckingWeights.of(self.features, self.outcome, self.tau, self.censoring_pattern)

    @lazy
    def censoring_strata(self) -> list[IntArray]:
        """The rows of each group of patients who were followed alike."""
        return censoring_strata(self.features, self.outcome, self.tau, self.censoring_pattern)

    def covariates_of(self, features: Iterable[int]) -> tuple[str, ...]:
        """Return the names of the covariates behind the features at these positions, each once."""
        if self.columns:
            names = [self.columns[position].covariate for position in features]
        else:
            names = [f"x{position}" for position in features]
        return tuple(dict.fromkeys(names))

    @lazy
    def order_by_values(self) -> RowOrder:
        """The rows in an order that does not depend on how the table was sorted."""
        values, units = self.matrix(Coding.VALUES), self._units_to_hold_out()
        if self.table_row is None:
            return RowOrder.by_values(values, self.outcome, units)
        firsts = self._first_copies
        _, row, counts = np.unique(self.table_row, return_inverse=True, return_counts=True)
        with_counts = np.column_stack([values[firsts], counts])
        order = RowOrder.by_values(with_counts, self.outcome[firsts], units[firsts])
        rows = np.argsort(order.positions[row], kind="stable")
        return RowOrder(rows, firsts[order.first_alike][row])

    def folds(self, n_folds: int, seed: int, order: RowOrder | None = None) -> IntArray:
        """Return each row's fold. A cluster stays in one, as do the rows of one person.

        They are not stratified: a patient's outcome must not decide who scores them. With an
        ``order``, they are drawn as if the table were sorted by it.
        """
        _, unit_of_row = np.unique(self._units_to_hold_out(), return_inverse=True)
        n_units = unit_of_row.max() + 1
        if n_units < 2:
            raise InputError("Holding patients out takes at least two of them. Add patients.")
        if order:
            _, first_positions = np.unique(unit_of_row[order.rows], return_index=True)
            unit_of_row = np.argsort(np.argsort(first_positions))[unit_of_row]
        shuffled = generator(seed, "folds").permutation(n_units)
        return shuffled[unit_of_row] % n_folds

    def _units_to_hold_out(self) -> IntArray:
        if self.outcome.cluster is not None:
            return self.outcome.cluster
        return np.arange(len(self)) if self.person is None else self.person


def enough_to_check(table_rows: IntArray) -> IntArray:
    """Return positions among repeated rows: each row once, and further copies in proportion."""
    _, first_copies = np.unique(table_rows, return_index=True)
    step = max(len(table_rows) // MOST_REPEATED, 1)
    return np.union1d(first_copies, np.arange(0, len(table_rows), step))


def _needs_only_censoring_weights(outcome: Outcome) -> bool:
    return outcome.entry is None and outcome.weight is None


def _constructor_fields(instance: Training | Outcome) -> dict[str, Any]:
    """Return the arguments that would make ``instance`` again. Caches are not among them."""
    return {
        declared.name: getattr(instance, declared.name)
        for declared in fields(instance)
        if declared.init
    }
