"""What every model offers, so that pages, simulations and estimators can treat them alike."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from typing import ClassVar, Protocol

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, require_count
from ipcwvar.models.training import Training
from ipcwvar.seeds import generator
from ipcwvar.variance.intervals import Interval, standard_error
from ipcwvar.variance.jackknife import Deletions, plan_deletions


@dataclass(frozen=True)
class Estimate:
    """One value a patient. The limits are NaN where the variance is not positive."""

    survival: FloatArray
    variance: FloatArray
    lower: FloatArray
    upper: FloatArray
    noise_share: FloatArray  # NaN for methods that do not measure their Monte Carlo noise

    @classmethod
    def of(
        cls,
        survival: FloatArray,
        variance: FloatArray,
        interval: Callable[..., Interval],
        level: float,
    ) -> "Estimate":
        limits = interval(survival, standard_error(variance), level=level)
        return cls(survival, variance, *limits, np.full(len(survival), np.nan))

    @classmethod
    def scattered(cls, size: int, parts: Sequence[tuple[IntArray, "Estimate"]]) -> "Estimate":
        """Put each part at its positions; the rest are NaN."""
        whole = cls(*np.full((len(fields(cls)), size), np.nan))
        for positions, part in parts:
            for field in fields(cls):
                getattr(whole, field.name)[positions] = getattr(part, field.name)
        return whole

    def of_patient(self, position: int) -> "Estimate":
        return Estimate(*(getattr(self, field.name)[[position]] for field in fields(self)))

    @property
    def se(self) -> FloatArray:
        return standard_error(self.variance)


class Scores(Protocol):
    """Some patients under one fit. Each method reads from it what it needs."""

    @property
    def survival(self) -> FloatArray: ...


class Fit(Protocol):
    @property
    def notes(self) -> tuple[str, ...]:
        """Remedies that fitting took, for the user to read."""

    @property
    def settings(self) -> dict[str, object]:
        """The settings in force, by label, with those that followed from the data."""

    def score(self, features: FloatArray) -> Scores: ...


class Model(ABC):
    """A recipe: everything but the data and the seed."""

    name: ClassVar[str]

    @property
    @abstractmethod
    def default_method(self) -> str: ...

    @property
    def holds_out(self) -> bool:
        """Whether training patients are scored by cross-fitting, without their own outcome."""
        return False

    def n_folds(self, n_patients: int) -> int:
        """Small cohorts can spare fewer patients, and can afford more fits."""
        return 10 if n_patients < 2000 else 5

    @abstractmethod
    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> Fit:
        """With ``only_for``, the fit may save work and then score those patients alone."""


@dataclass(frozen=True)
class RefittedModel(Model):
    """A model whose variance can come from a jackknife."""

    groups: int | None = None  # leave out this many random groups, rather than each patient

    def deletions(self, training: Training, seed: int) -> Deletions:
        if self.groups is not None:
            require_count("The number of jackknife groups", self.groups, 2)
        return plan_deletions(training.weights.normalised, self.groups, generator(seed, "groups"))


def require_both_labels(training: Training) -> None:
    labels = training.weights.known_labels
    if labels.all() or not labels.any():
        raise InputError(
            f"{'No' if labels.all() else 'Every'} patient that the model learns from has the event "
            "by the horizon, so it cannot be fitted. Choose another horizon, or bagged trees."
        )
