"""What a model declares about itself. No other code asks for a model's name or class."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, look_up, require_level
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.coding import Coding
from ipcwvar.inputs.training import Training
from ipcwvar.models.cost import Cost
from ipcwvar.models.estimate import Average, Estimate, Method
from ipcwvar.models.options import Option
from ipcwvar.progress import tracked
from ipcwvar.survival.outcome import Outcome

NamedArrays = dict[str, NDArray[Any]]

# Small cohorts can spare fewer patients for a fold, and can afford more fits.
_SMALL_COHORT = 2000
_FOLDS_OF_A_SMALL_COHORT = 10
_FOLDS_OF_A_LARGE_COHORT = 5

# The rough time of a fit, for a model that does not declare its own.
_SECONDS_PER_FIT = 0.005
_SECONDS_PER_PATIENT = 2e-8


class Prediction(Protocol):
    """Some patients under one fit. Each method reads from it what else it needs."""

    @property
    def survival(self) -> FloatArray:
        """Each patient's probability of being event-free at the horizon, shape (patients,)."""


@runtime_checkable
class HasInfluence(Protocol):
    """What the predictions of a model with ``abilities.influence`` offer as well."""

    def influence(self) -> FloatArray:
        """Return how much each training row raises each prediction, shape (patients, rows)."""


class Stage(NamedTuple):
    """What a fit predicts with only its first trees."""

    n_trees: int
    prediction: Prediction
    others: FloatArray  # the survival of patients who need no interval


class Fit(ABC):
    """A model that has learned from one training set, for one horizon."""

    @abstractmethod
    def predict(self, features: FloatArray) -> Prediction:
        """Return the prediction for the patients in ``features``, in the model's `Coding`."""

    @property
    def findings(self) -> tuple[Finding, ...]:
        """The problems that fitting had to work around."""
        return ()

    def doubts(self, method: str) -> tuple[Finding, ...]:
        """Return where the fit's own checks doubt its intervals under this method."""
        return ()

    @property
    def settings(self) -> dict[str, Any]:
        """The settings in force, by label, with those that followed from the data."""
        return {}

    @property
    def landmark(self) -> float:
        """The time from which the fit counts hazard. A model that can be saved provides this."""
        return 0

    def held_out_survival(self, features: FloatArray, rows: IntArray) -> FloatArray | None:
        """Return about what the fit would say of its training ``rows`` without their own outcomes.

        ``features`` are theirs, and ``rows`` count in the order in which the fit got them. A fit
        that has no quick way to tell returns None.
        """
        return None

    def average(self, features: FloatArray) -> Average:
        """Return the patients' mean survival, with its errors if the fit knows them."""
        return Average(float(self.predict(features).survival.mean()))

    def stages(self, features: FloatArray, others: FloatArray, sizes: Sequence[int]) -> list[Stage]:
        """Return a stage for each forest size in ``sizes``, or without sizes one for the whole fit.

        The patients in ``features`` get a prediction, and those in ``others`` only their survival.
        """
        others_survival = self.predict(others).survival if len(others) else np.empty(0)
        whole_fit = Stage(0, self.predict(features), others_survival)
        return [whole_fit] * max(len(sizes), 1)

    def competing_share(self, features: FloatArray) -> FloatArray | None:
        """Return, of such patients without the event, the share who had a competing one.

        A fit that has no model of the competing event returns None.
        """
        return None

    def shift_by_absence(self, features: FloatArray) -> FloatArray:
        """Return how much higher each survival is than its average over the gaps' likely values.

        It is 0 for a fit that does not average over gaps.
        """
        return np.zeros(len(features))

    def likely_values(self, patient: FloatArray) -> FloatArray:
        """Return copies of one patient's values with the gaps filled, all equally likely.

        A model whose coding is `Coding.VALUES` provides this.
        """
        raise NotImplementedError(f"{type(self).__name__} never sees a gap.")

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
        """Return one patient's whole curve. A model with ``abilities.curves`` provides this.

        ``fits`` has one fit for each horizon, learned from ``n_patients``. ``patient`` has shape
        (1, features). Without ``times``, the fits choose them. The columns are time, survival,
        lower, upper, band_lower and band_upper.
        """
        raise NotImplementedError(f"{cls.__name__} has no whole curves.")

    @classmethod
    def to_arrays(cls, fits: Sequence[Self]) -> NamedArrays:
        """Return the fits of all horizons as arrays, which `Model.fits_from_arrays` reads.

        A model with ``abilities.saving`` provides this. No array may hold a patient's row.
        """
        raise NotImplementedError(f"{cls.__name__} cannot be saved.")


@dataclass(frozen=True)
class Abilities:
    """What the commands and pages must know of a model before it is fitted."""

    weights: bool = False  # it learns from IPC weights, and so needs a model of censoring
    competing_events: bool = False
    delayed_entry: bool = False
    sampling: bool = False  # it allows for sampling weights and for clusters
    counts: bool = False  # it can learn from distinct rows with a count each: see `Outcome.count`
    curves: bool = False  # it gives a patient's whole curve: see `Fit.curve`
    any_time: bool = False  # its predictions have `survival_at`, so refits can give a band
    hazard_ratios: bool = False  # see `CoxSummary`
    saving: bool = False  # it can be saved to a file: see `Fit.to_arrays`
    influence: bool = False  # it says which training rows move a prediction: see `HasInfluence`
    stages: bool = False  # a fit's first trees are the fit with fewer trees
    votes: bool = False  # it is bagged: its predictions have a `bag` and `votes`
    tuning: bool = False  # it can choose its own options: see `Model.tuned`
    # Its fit to everyone suits the training patients as well as new ones, so the pages show that.
    in_sample: bool = False
    any_row_order: bool = False  # it is fitted to the rows in an order that their values decide
    light: bool = False  # a fit is small and takes one thread: folds run together, and are kept


class Tuning(NamedTuple):
    """A model with the options that tuning chose, and what to tell the user about them."""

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
    methods: ClassVar[Mapping[str, Method]]  # the ways to an interval, the default first
    options: ClassVar[tuple[Option, ...]] = ()
    abilities: ClassVar[Abilities] = Abilities()
    # Raised whenever a change moves this model's simulated numbers alone: see `algorithm_version`.
    revision: ClassVar[int] = 0
    # A model that reads values allows for gaps and unseen levels itself: see `Fit.likely_values`.
    coding: ClassVar[Coding] = Coding.FEATURES
    older_file_format: ClassVar[int | None] = None  # if it came from one, and is saved in it again
    if_no_interval: ClassVar[str] = (
        "try another model"  # the advice when a variance is not positive
    )

    @abstractmethod
    def fit(self, training: Training, seed: int, only_for: FloatArray | None = None) -> Fit:
        """Return the fit to ``training`` at its horizon.

        Given the features ``only_for``, the fit may save work, and then predicts for those
        patients alone.
        """

    def fit_within(self, other_fit: Fit) -> Fit | None:
        """Return this model's fit, if it is part of another's to the same patients and seed."""
        return None

    def fit_horizons(
        self,
        training: Training,
        horizons: Sequence[float],
        seed: int,
        only_for: FloatArray | None = None,
    ) -> list[Fit]:
        """Return one fit for each horizon. A model may override this to share work among them."""
        return tracked(lambda tau: self.fit(training.at(tau), seed, only_for), horizons)

    def fits_from_arrays(
        self, arrays: NamedArrays, horizons: Sequence[float], n_columns: int
    ) -> list[Fit]:
        """Return the fits that `Fit.to_arrays` wrote, one for each horizon.

        A model with ``abilities.saving`` provides this. The arrays come from a file, so it must
        raise unless they make a whole model of this size.
        """
        raise NotImplementedError(f"{self.label} cannot be saved.")

    def tuned(self, training: Training, seed: int) -> Tuning:
        """Choose the options from the data. A model with ``abilities.tuning`` provides this."""
        raise NotImplementedError(f"{self.label} cannot be tuned.")

    @classmethod
    def option_named(cls, name: str) -> Option:
        """Return the model's option of this name, or raise an `InputError` that lists them."""
        if not cls.options:
            raise InputError(f"The model {cls.name!r} has no options, so leave out {name!r}.")
        options_by_name = {option.name: option for option in cls.options}
        return look_up(f"option of {cls.name!r} called", name, options_by_name)

    @property
    def option_values(self) -> dict[str, Any]:
        """The value of each declared option, by name."""
        return {option.name: getattr(self, option.name) for option in self.options}

    @property
    def description(self) -> str:
        """The model and its main options, in a few words."""
        return self.label

    @property
    def title(self) -> str:
        """The model's label, or a closer one where a preset or a learner decides what it is."""
        return self.label

    @property
    def in_a_sentence(self) -> str:
        """The model as the object of "fits"."""
        return f"the model “{self.label}”"

    @property
    def in_a_paper(self) -> str:
        """The model as the object of "We fitted", in the words of a paper's methods."""
        return self.in_a_sentence

    @property
    def default_method(self) -> str:
        """The name of the method that gives the intervals unless another is asked for."""
        return next(iter(self.methods))

    def method_remark(self, method: str) -> str:
        """Return a few words on how an option changes ``method``, or "" if none does."""
        return ""

    @property
    def holds_out(self) -> bool:
        """Whether training patients are predicted by cross-fitting, without their own outcome."""
        return True

    def n_folds(self, n_patients: int) -> int:
        """Return the number of folds for cross-fitting a cohort of this size."""
        if n_patients < _SMALL_COHORT:
            return _FOLDS_OF_A_SMALL_COHORT
        return _FOLDS_OF_A_LARGE_COHORT

    def for_simulations(self) -> "Model":
        """Return the model with the defaults that a simulation uses, where those differ."""
        return self

    def as_in_analyses(self) -> "Model":
        """Return the model with options set such that a simulation keeps its usual defaults."""
        return self

    @property
    def own_classifier(self) -> Any:
        """The user's classifier that the model fits, or None if it runs no code of theirs."""
        return None

    @property
    def simulated_methods(self) -> tuple[str, ...]:
        """The names of the methods that a simulation compares unless it is told others."""
        return tuple(self.methods)

    def replicate_cost(self, n: int, methods: Sequence[str], panel: int) -> Cost:
        """Return the rough cost of one replicate: a fit to ``n``, and intervals for ``panel``."""
        return Cost(1, "fits", _SECONDS_PER_FIT + _SECONDS_PER_PATIENT * n)

    def cost_notice(self, training: Training, method: str, n_folds: int) -> Finding | None:
        """Return a notice if ``method`` costs far more than the fit.

        ``n_folds`` is 0 without cross-fitting.
        """
        return None

    def fit_seconds(self, training: Training) -> float:
        """Return roughly how long one fit takes on one core."""
        n_rows = training.n_distinct_rows if self.abilities.counts else len(training)
        return self.replicate_cost(n_rows, [self.default_method], 0).core_seconds

    def megabytes(self, training: Training, *, for_everyone: bool) -> float:
        """Return the memory that intervals take, for all the training patients or for a few."""
        return 0

    def less_noise(self, training: Training) -> Remedy | None:
        """Return the way to lessen the Monte Carlo noise of the intervals, if they have any."""
        return None

    def require_method(self, name: str | None) -> str:
        """Return the method's name, or the default for None. Refuse one that the model lacks."""
        if name and name not in self.methods:
            raise InputError(
                f"There is no method {name!r} here: it does not apply to the model {self.name!r}. "
                f"Choose one of: {', '.join(self.methods)}."
            )
        return name or self.default_method

    def require_competing_events(self) -> None:
        """Refuse to go on unless the model allows for competing events."""
        if not self.abilities.competing_events:
            raise InputError(
                f"{self.label} cannot give the chance of an event that others compete with. "
                "Use another model, such as the blend.",
                Remedy.setting("Use the blend", model="blend"),
            )

    def require_suited(self, outcome: Outcome) -> None:
        """Refuse competing events, delayed entry, weights or clusters that it would ignore."""
        if outcome.has_competing:
            self.require_competing_events()
        if outcome.entry is not None and not self.abilities.delayed_entry:
            raise InputError(
                f"{self.label} cannot allow for delayed entry: it would count each patient as"
                " observed from time zero, and so overstate survival. The smooth hazard can.",
                Remedy.setting("Use the smooth hazard", model="hazard"),
            )
        if not (outcome.is_simple_sample or self.abilities.sampling):
            design = "clusters" if outcome.weight is None else "sampling weights"
            raise InputError(
                f"{self.label} cannot allow for {design}. The blend and the smooth hazard can.",
                Remedy.setting("Use the blend", model="blend"),
            )

    def estimate(
        self, prediction: Prediction, methods: Sequence[str], level: float
    ) -> dict[str, Estimate]:
        """Return the prediction with its variance and interval under each method, by name."""
        level = require_level(level)
        estimates = tracked(lambda name: self.methods[name].function(prediction, level), methods)
        return dict(zip(methods, estimates, strict=True))
