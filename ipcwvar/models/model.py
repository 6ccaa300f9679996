"""What a model declares about itself. No other code asks for a model's name or class."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError, look_up, require_level
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.training import Training
from ipcwvar.models.cost import Cost
from ipcwvar.models.estimate import Average, Estimate, Method
from ipcwvar.models.options import Option
from ipcwvar.progress import tracked
from ipcwvar.survival.outcome import Outcome


class Prediction(Protocol):
    """Some patients under one fit. Each method reads from it what else it needs."""

    @property
    def survival(self) -> FloatArray: ...


class Stage(NamedTuple):
    """What a fit predicts with only its first trees."""

    n_trees: int
    prediction: Prediction
    others: FloatArray  # the survival of patients who need no interval


class Fit(ABC):
    """A model that has learned from one training set, for one horizon."""

    @abstractmethod
    def predict(self, features: FloatArray) -> Prediction: ...

    @property
    def findings(self) -> tuple[Finding, ...]:
        """What fitting had to work around."""
        return ()

    @property
    def settings(self) -> dict[str, Any]:
        """The settings in force, by label, with those that followed from the data."""
        return {}

    def average(self, features: FloatArray) -> Average:
        return Average(float(self.predict(features).survival.mean()))

    def stages(self, features: FloatArray, others: FloatArray, sizes: Sequence[int]) -> list[Stage]:
        """One for each forest size in ``sizes``, or one for the whole fit if there is none."""
        whole = Stage(0, self.predict(features), self.predict(others).survival)
        return [whole] * max(len(sizes), 1)


@dataclass(frozen=True)
class Abilities:
    weights: bool = False  # it learns from IPC weights, and so needs a model of censoring
    competing_events: bool = False
    delayed_entry: bool = False
    curves: bool = False  # its fits are `HazardFit`s: whole curves, effects, and a file to save
    influence: bool = False  # its predictions have `influence()`
    stages: bool = False  # a fit's first trees are the fit with fewer trees
    tuning: bool = False  # it has `tuned`
    light: bool = False  # a fit is small and takes one thread: folds run together, and are kept


class Tuning(NamedTuple):
    model: "Model"
    description: str
    findings: tuple[Finding, ...]


@dataclass(frozen=True)
class Model(ABC):
    """A recipe: everything but the data and the seed. Its fields are its options."""

    name: ClassVar[str]
    label: ClassVar[str]
    explanation: ClassVar[str]
    sources: ClassVar[str] = "see its documentation"  # to cite, by author and year
    methods: ClassVar[Mapping[str, Method]]
    options: ClassVar[tuple[Option, ...]] = ()
    abilities: ClassVar[Abilities] = Abilities()
    if_no_interval: ClassVar[str] = "try another model"

    @abstractmethod
    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> Fit:
        """With ``only_for``, the fit may save work and then predict for those patients alone."""

    def fit_horizons(
        self,
        training: Training,
        horizons: Sequence[float],
        seed: int,
        only_for: FloatArray | None = None,
    ) -> list[Fit]:
        return tracked(lambda tau: self.fit(training.at(tau), seed, only_for), horizons)

    def tuned(self, training: Training, seed: int) -> Tuning:
        raise NotImplementedError

    @classmethod
    def option_named(cls, name: str) -> Option:
        if not cls.options:
            raise InputError(f"The model {cls.name!r} has no options, so leave out {name!r}.")
        return look_up(
            f"option of {cls.name!r} called", name, {own.name: own for own in cls.options}
        )

    @property
    def option_values(self) -> dict[str, Any]:
        return {option.name: getattr(self, option.name) for option in self.options}

    @property
    def description(self) -> str:
        """The model and its main options, in a few words."""
        return self.label

    @property
    def default_method(self) -> str:
        return next(iter(self.methods))

    def method_remark(self, method: str) -> str:
        """How an option changes ``method``, if it does."""
        return ""

    @property
    def holds_out(self) -> bool:
        """Whether training patients are predicted by cross-fitting, without their own outcome."""
        return True

    def n_folds(self, n_patients: int) -> int:
        """Small cohorts can spare fewer patients, and can afford more fits."""
        return 10 if n_patients < 2000 else 5

    def for_simulations(self) -> "Model":
        return self

    @property
    def simulated_methods(self) -> tuple[str, ...]:
        """Those that a simulation compares unless it is told others."""
        return tuple(self.methods)

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        return Cost(1, "fits", 0.005 + 2e-8 * n)

    def cost_notice(self, training: Training, method: str, n_folds: int) -> Finding | None:
        """For a method that costs far more than the fit. ``n_folds`` is 0 without cross-fitting."""
        return None

    def megabytes(self, training: Training, *, for_everyone: bool) -> float:
        """The memory that intervals take, for all the training patients or for a few."""
        return 0

    def less_noise(self, training: Training) -> Remedy | None:
        """How to lessen the Monte Carlo noise of the intervals, if they have any."""
        return None

    def require_method(self, name: str | None) -> str:
        if name and name not in self.methods:
            raise InputError(
                f"There is no method {name!r} here: it does not apply to the model {self.name!r}. "
                f"Choose one of: {', '.join(self.methods)}."
            )
        return name or self.default_method

    def require_suited(self, outcome: Outcome) -> None:
        if outcome.has_competing and not self.abilities.competing_events:
            raise InputError(
                f"{self.label} cannot give the chance of an event that others compete with. "
                "Use another model, such as the blend.",
                Remedy.setting("Use the blend", model="blend"),
            )
        if outcome.entry is not None and not self.abilities.delayed_entry:
            raise InputError(
                f"{self.label} cannot allow for delayed entry: it would count each patient as"
                " observed from time zero, and so overstate survival. The smooth hazard can.",
                Remedy.setting("Use the smooth hazard", model="hazard"),
            )

    def estimate(
        self, prediction: Prediction, methods: Sequence[str], level: float
    ) -> dict[str, Estimate]:
        level = require_level(level)
        estimates = tracked(lambda name: self.methods[name].function(prediction, level), methods)
        return dict(zip(methods, estimates, strict=True))
