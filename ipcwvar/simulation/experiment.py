"""One replicate: draw a cohort, fit, predict, estimate the variance."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.training import Training
from ipcwvar.models.estimate import Estimate, Method, RawVariance
from ipcwvar.models.model import Fit, Model
from ipcwvar.models.regression.aft import Weibull
from ipcwvar.progress import portion
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.own_code import blamed_on, located, name_of
from ipcwvar.simulation.populations.source import CohortSource, KnownPatients
from ipcwvar.simulation.replicates import Replicates, one_replicate
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.survival.scores import brier_score
from ipcwvar.survival.weights import Weights

COMPARATOR = Weibull()  # fitted to every cohort, beside the model under study

# Each simulated cohort is split 70:30 into training and test patients.
_TRAINING_PARTS = 7
_TEST_PARTS = 3


@dataclass(frozen=True)
class _TestSet:
    """New patients, on whom a fit's Brier score is measured."""

    patients: KnownPatients
    weights: Weights

    def brier(self, survival: FloatArray) -> float:
        """Return the Brier score of these predictions, or NaN if no patient's label is known."""
        if not len(self.weights.known):
            return np.nan
        return brier_score(self.weights, survival)


@dataclass(frozen=True)
class _ModelResult:
    """What one model, at one forest size, makes of one cohort."""

    survival: FloatArray
    brier: float | None  # None without a test set
    estimates: dict[str, Estimate]  # by method
    raw_variances: dict[str, RawVariance]  # by method, where they are recorded
    n_trees: int = 0


@dataclass(frozen=True)
class Experiment:
    """Draws cohorts of ``n`` from a population, and predicts the same ``patients`` from each.

    Replicate r depends on the seed and r alone, so settings share their random numbers.
    """

    population: CohortSource
    n: int
    model: Model
    methods: Mapping[str, Method]
    patients: KnownPatients
    level: float = 0.95
    seed: int = 0
    censoring_model: str = "kaplan-meier"
    is_lean: bool = False  # there is no comparator and no test set
    splits_variance: bool = False

    @classmethod
    def from_scenario(cls, scenario: Scenario) -> "Experiment":
        """Return the experiment that ``scenario`` describes."""
        return cls(
            population=scenario.build_population(),
            n=scenario.n,
            model=scenario.model.for_simulations(),
            methods=scenario.method_table,
            patients=scenario.patients,
            level=scenario.level,
            seed=scenario.seed,
            censoring_model=scenario.censoring_model,
            is_lean=scenario.is_lean,
            splits_variance=scenario.splits_variance,
        )

    def replicate(self, index: int, fits: list[Fit] | None = None) -> Replicates:
        """Return the results of the replicate with this number. ``fits`` is as in `_fit`."""
        return self.nested_replicates(index, (), fits)[0]

    def nested_replicates(
        self, index: int, forest_sizes: Sequence[int], fits: list[Fit] | None = None
    ) -> list[Replicates]:
        """Return a replicate's results for each of ``forest_sizes``, from one forest's first trees.

        With no sizes, the list holds one entry: the results of the whole model.
        """
        with located(f"In replicate {index + 1:,}"), portion(0):
            training, rng = self.cohort(index)
            test = None if self.is_lean else self._draw_test_set(rng, training)
            seed = derive_seed(self.seed, "fit", index)
            with self._blaming_any_classifier():
                fit = self._fit(self.model, training, seed, [] if fits is None else fits)
                stages = self._evaluate(self.model, fit, self.methods, test, forest_sizes)
            of_comparator = {}
            if not (self.is_lean or self.population.has_competing_events):
                comparator_fit = self._fit(COMPARATOR, training, seed, [])
                (comparator,) = self._evaluate(COMPARATOR, comparator_fit, {}, test, ())
                of_comparator[COMPARATOR.name] = (comparator.survival, comparator.brier)

        replicates = []
        for stage in stages:
            by_model = {self.model.name: (stage.survival, stage.brier)} | of_comparator
            replicates.append(
                one_replicate(by_model, stage.estimates, stage.n_trees, stage.raw_variances)
            )
        return replicates

    def cohort(self, index: int) -> tuple[Training, np.random.Generator]:
        """Return the cohort of this replicate, and the rest of its random stream."""
        rng = generator(self.seed, "cohort", index)
        training = self.population.draw_training(rng, self.n)
        return replace(training, censoring_model=self.censoring_model), rng

    def reason_for_failure(self, index: int) -> str:
        """Return why the model could not be fitted in this replicate, or "" if it cannot tell."""
        training, _ = self.cohort(index)
        try:
            self.model.fit(training, derive_seed(self.seed, "fit", index))
        except InputError as error:
            return str(error)
        return ""

    def _blaming_any_classifier(self) -> AbstractContextManager[None]:
        classifier = self.model.own_classifier
        return nullcontext() if classifier is None else blamed_on(name_of(classifier), InputError)

    def _draw_test_set(self, rng: np.random.Generator, training: Training) -> _TestSet:
        n_test = int(np.ceil(self.n * _TEST_PARTS / _TRAINING_PARTS))
        return _TestSet(*self.population.draw_test_set(rng, n_test, training))

    def _fit(self, model: Model, training: Training, seed: int, fits: list[Fit]) -> Fit | None:
        """Return the model's fit, or None if this cohort defeats it; the measures count how often.

        ``fits`` are those of other models to the same cohort, which may hold this one. A new fit
        joins them.
        """
        for other_fit in fits:
            if fit := model.fit_within(other_fit):
                return fit
        only_for = self.patients.matrix(model.coding) if self.is_lean else None
        try:
            fit = model.fit(training, seed, only_for)
        except InputError:
            return None
        fits.append(fit)
        return fit

    def _evaluate(
        self,
        model: Model,
        fit: Fit | None,
        methods: Mapping[str, Method],
        test: _TestSet | None,
        forest_sizes: Sequence[int],
    ) -> list[_ModelResult]:
        """Return a fit's results at each forest size: all NaN if there is no fit."""
        raw_variance_by_method = {
            name: method.raw_variance
            for name, method in methods.items()
            if self.splits_variance and method.raw_variance
        }
        if fit is None:
            missing = Estimate.scattered(len(self.patients), [])
            brier = np.nan if test else None
            unknown = RawVariance(missing.variance, missing.variance)
            failure = _ModelResult(
                missing.survival,
                brier,
                dict.fromkeys(methods, missing),
                dict.fromkeys(raw_variance_by_method, unknown),
            )
            return [failure] * max(len(forest_sizes), 1)
        patients = self.patients.matrix(model.coding)
        test_patients = test.patients.matrix(model.coding) if test else patients[:0]
        return [
            _ModelResult(
                survival=stage.prediction.survival,
                brier=test.brier(stage.others) if test else None,
                estimates={
                    name: method.function(stage.prediction, self.level)
                    for name, method in methods.items()
                },
                raw_variances={
                    name: raw_variance(stage.prediction)
                    for name, raw_variance in raw_variance_by_method.items()
                },
                n_trees=stage.n_trees,
            )
            for stage in fit.stages(patients, test_patients, forest_sizes)
        ]


JointRun = Callable[[Sequence[Experiment], int], list[Replicates]]
"""A way to run the replicate of one number in several experiments."""


def run_separately(experiments: Sequence[Experiment], index: int) -> list[Replicates]:
    """Return a replicate of each experiment, with no work shared among them."""
    return [experiment.replicate(index) for experiment in experiments]


def run_on_one_forest(experiments: Sequence[Experiment], index: int) -> list[Replicates]:
    """Return a replicate of each experiment. They differ only in their trees, the most last."""
    forest_sizes = [experiment.model.option_values["trees"] for experiment in experiments]
    return experiments[-1].nested_replicates(index, forest_sizes)


def run_on_one_cohort(experiments: Sequence[Experiment], index: int) -> list[Replicates]:
    """Return a replicate of each experiment. They differ only in their models."""
    fits: list[Fit] = []
    return [experiment.replicate(index, fits) for experiment in experiments]
