"""One replicate: draw a cohort, fit, predict, estimate the variance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.training import Training
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.model import Fit, Model
from ipcwvar.models.regression.aft import Weibull
from ipcwvar.progress import portion
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.population import Population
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

    features: FloatArray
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
    n_trees: int = 0


@dataclass(frozen=True)
class Experiment:
    """Draws cohorts of ``n`` from a population, and predicts the same ``patients`` from each.

    Replicate r depends on the seed and r alone, so settings share their random numbers.
    """

    population: Population
    n: int
    model: Model
    methods: tuple[str, ...]
    patients: FloatArray
    level: float = 0.95
    seed: int = 0
    censoring_model: str = "kaplan-meier"
    is_lean: bool = False  # there is no comparator and no test set

    @classmethod
    def from_scenario(cls, scenario: Scenario) -> "Experiment":
        """Return the experiment that ``scenario`` describes."""
        return cls(
            population=scenario.build_population(),
            n=scenario.n,
            model=scenario.model.for_simulations(),
            methods=scenario.methods,
            patients=scenario.patients(),
            level=scenario.level,
            seed=scenario.seed,
            censoring_model=scenario.censoring_model,
            is_lean=scenario.is_lean,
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
        rng = generator(self.seed, "cohort", index)
        features, outcome = self.population.cohort(rng, self.n)
        training = Training(features, outcome, self.population.tau, self.censoring_model)
        test = None if self.is_lean else self._draw_test_set(rng, training)
        seed = derive_seed(self.seed, "fit", index)

        with portion(0):
            fit = self._fit(self.model, training, seed, [] if fits is None else fits)
            stages = self._evaluate(self.model, fit, self.methods, test, forest_sizes)
            of_comparator = {}
            if not self.is_lean:
                comparator_fit = self._fit(COMPARATOR, training, seed, [])
                (comparator,) = self._evaluate(COMPARATOR, comparator_fit, (), test, ())
                of_comparator[COMPARATOR.name] = (comparator.survival, comparator.brier)

        replicates = []
        for stage in stages:
            by_model = {self.model.name: (stage.survival, stage.brier)} | of_comparator
            replicates.append(one_replicate(by_model, stage.estimates, stage.n_trees))
        return replicates

    def _draw_test_set(self, rng: np.random.Generator, training: Training) -> _TestSet:
        n_test = int(np.ceil(self.n * _TEST_PARTS / _TRAINING_PARTS))
        features, outcome = self.population.cohort(rng, n_test)
        if not self.population.has_dependent_censoring:
            return _TestSet(features, training.weights_for(features, outcome))
        # Censoring weights would reward a model for sharing their bias, so no one is censored.
        event_free = rng.random(n_test) < self.population.survival(features, training.tau)
        return _TestSet(features, Weights(event_free, np.ones(n_test)))

    def _fit(self, model: Model, training: Training, seed: int, fits: list[Fit]) -> Fit | None:
        """Return the model's fit, or None if this cohort defeats it; the measures count how often.

        ``fits`` are those of other models to the same cohort, which may hold this one. A new fit
        joins them.
        """
        for other_fit in fits:
            if fit := model.fit_within(other_fit):
                return fit
        try:
            fit = model.fit(training, seed, only_for=self.patients if self.is_lean else None)
        except InputError:
            return None
        fits.append(fit)
        return fit

    def _evaluate(
        self,
        model: Model,
        fit: Fit | None,
        methods: Sequence[str],
        test: _TestSet | None,
        forest_sizes: Sequence[int],
    ) -> list[_ModelResult]:
        """Return a fit's results at each forest size: all NaN if there is no fit."""
        if fit is None:
            missing = Estimate.scattered(len(self.patients), [])
            brier = np.nan if test else None
            failure = _ModelResult(missing.survival, brier, dict.fromkeys(methods, missing))
            return [failure] * max(len(forest_sizes), 1)
        test_features = test.features if test else self.patients[:0]
        return [
            _ModelResult(
                survival=stage.prediction.survival,
                brier=test.brier(stage.others) if test else None,
                estimates=model.estimate(stage.prediction, methods, self.level),
                n_trees=stage.n_trees,
            )
            for stage in fit.stages(self.patients, test_features, forest_sizes)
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
