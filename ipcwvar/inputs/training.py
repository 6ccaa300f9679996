"""The data that a model learns from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError, look_up
from ipcwvar.lazy import lazy
from ipcwvar.seeds import generator
from ipcwvar.survival.censoring_pattern import CensoringPattern, censoring_pattern, censoring_strata
from ipcwvar.survival.checking import CheckingWeights
from ipcwvar.survival.cox_censoring import CensoringRisk, fit_censoring_risk
from ipcwvar.survival.outcome import Outcome
from ipcwvar.survival.weights import CensoringCurve, Weights, ipc_weights

CENSORING_MODELS = {"kaplan-meier": "Kaplan-Meier", "cox": "Cox model"}


class Feature(NamedTuple):
    name: str
    covariate: str = ""  # the column that it comes from
    implied: bool = False  # the dummy that the other dummies of its covariate determine


@dataclass(frozen=True)
class Training:
    """Encoded covariates and outcomes. Weights are always fitted to these rows alone."""

    features: FloatArray
    outcome: Outcome
    tau: float
    censoring_model: str = "kaplan-meier"
    columns: tuple[Feature, ...] = ()
    person: IntArray | None = None  # rows that share a value stay in one fold
    _other_horizons: dict[float, "Training"] = field(
        default_factory=dict, init=False, compare=False
    )

    def __post_init__(self) -> None:
        look_up("censoring model", self.censoring_model, CENSORING_MODELS)

    def __len__(self) -> int:
        return len(self.outcome)

    def __getitem__(self, rows: IntArray | BoolArray) -> "Training":
        person = None if self.person is None else self.person[rows]
        return replace(
            self, features=self.features[rows], outcome=self.outcome[rows], person=person
        )

    def at(self, tau: float) -> "Training":
        if tau == self.tau:
            return self
        return self._other_horizons.setdefault(tau, replace(self, tau=tau))

    @lazy
    def _censoring_risk(self) -> CensoringRisk:
        return fit_censoring_risk(self.features, self.outcome, self.tau)

    def censoring_risk(self, features: FloatArray) -> FloatArray | None:
        return self._censoring_risk(features) if self.censoring_model == "cox" else None

    @lazy
    def censoring(self) -> CensoringCurve:
        return CensoringCurve(self.outcome, self.censoring_risk(self.features))

    @lazy
    def weights(self) -> Weights:
        # A fold may lack the few patients who reach τ. Its last patients then stand in for them.
        tau = min(self.tau, float(self.outcome.time.max()))
        if self.outcome.entry is not None:
            return ipc_weights(self.outcome, tau)
        return self.censoring.weights(tau)

    @lazy
    def censoring_pattern(self) -> CensoringPattern:
        return censoring_pattern(self.features, self.outcome, self.tau)

    @lazy
    def checking_weights(self) -> CheckingWeights:
        return CheckingWeights.of(self.features, self.outcome, self.tau, self.censoring_pattern)

    @lazy
    def censoring_strata(self) -> list[IntArray]:
        return censoring_strata(self.features, self.outcome, self.tau, self.censoring_pattern)

    def covariates_of(self, features: Iterable[int]) -> tuple[str, ...]:
        names = (self.columns[own].covariate if self.columns else f"x{own}" for own in features)
        return tuple(dict.fromkeys(names))

    def weights_for(self, features: FloatArray, outcome: Outcome) -> Weights:
        """Weights of other patients, under the censoring model of these."""
        if self.outcome.entry is not None:
            return ipc_weights(outcome, self.tau)
        return self.censoring.weights_for(outcome, self.tau, self.censoring_risk(features))

    def folds(self, n_folds: int, seed: int) -> IntArray:
        """Each row's fold. Not stratified: a patient's outcome must not decide who scores them."""
        person = np.arange(len(self)) if self.person is None else self.person
        people, index = np.unique(person, return_inverse=True)
        if len(people) < 2:
            raise InputError("Holding patients out takes at least two of them. Add patients.")
        return generator(seed, "folds").permutation(len(people))[index] % n_folds
