"""One replicate: draw a cohort, fit, predict, estimate the variance."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ipcwvar.arrays import FloatArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.training import Training
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.model import Model
from ipcwvar.models.regression.aft import Weibull
from ipcwvar.progress import portion
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.population import Population
from ipcwvar.simulation.replicates import Replicates, one_replicate
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.survival.scores import brier_score
from ipcwvar.survival.weights import Weights

COMPARATOR = Weibull()


@dataclass(frozen=True)
class _TestSet:
    features: FloatArray
    weights: Weights

    def brier(self, survival: FloatArray) -> float:
        return brier_score(self.weights, survival) if len(self.weights.known) else np.nan


@dataclass(frozen=True)
class _Result:
    survival: FloatArray
    brier: float
    estimates: dict[str, Estimate]
    trees: int = 0


@dataclass(frozen=True)
class Experiment:
    """Replicate r depends on the seed and r alone, so settings share their random numbers."""

    population: Population
    n: int
    model: Model
    methods: tuple[str, ...]
    patients: FloatArray
    level: float = 0.95
    seed: int = 0
    censoring_model: str = "kaplan-meier"

    @classmethod
    def of(cls, scenario: Scenario) -> "Experiment":
        return cls(
            scenario.build_population(),
            scenario.n,
            scenario.model.for_simulations(),
            scenario.methods,
            scenario.patients(),
            scenario.level,
            scenario.seed,
            scenario.censoring_model,
        )

    def replicate(self, index: int) -> Replicates:
        return self.nested_replicates(index, ())[0]

    def nested_replicates(self, index: int, forest_sizes: Sequence[int]) -> list[Replicates]:
        """One result for each of ``forest_sizes``, from the model's first trees; or just one."""
        rng, seed = generator(self.seed, "cohort", index), derive_seed(self.seed, "fit", index)
        training = Training(
            *self.population.cohort(rng, self.n), self.population.tau, self.censoring_model
        )
        features, outcome = self.population.cohort(rng, int(np.ceil(self.n * 3 / 7)))
        if self.population.has_dependent_censoring:  # weights would reward a model for their bias
            is_free = rng.random(len(features)) < self.population.survival(features, training.tau)
            test = _TestSet(features, Weights(is_free, np.ones(len(features))))
        else:
            test = _TestSet(features, training.weights_for(features, outcome))

        with portion(0):
            (comparator,) = self._results(COMPARATOR, (), training, test, seed, ())
            results = self._results(self.model, self.methods, training, test, seed, forest_sizes)
        compared = {COMPARATOR.name: (comparator.survival, comparator.brier)}
        return [
            one_replicate({self.model.name: (r.survival, r.brier)} | compared, r.estimates, r.trees)
            for r in results
        ]

    def _results(
        self,
        model: Model,
        methods: Sequence[str],
        training: Training,
        test: _TestSet,
        seed: int,
        sizes: Sequence[int],
    ) -> list[_Result]:
        try:
            fit = model.fit(training, seed)
        except InputError:  # this cohort defeats the model; the measures count how often
            missing = Estimate.scattered(len(self.patients), [])
            failure = _Result(missing.survival, np.nan, dict.fromkeys(methods, missing))
            return [failure] * max(len(sizes), 1)
        return [
            _Result(
                stage.prediction.survival,
                test.brier(stage.others),
                model.estimate(stage.prediction, methods, self.level),
                stage.n_trees,
            )
            for stage in fit.stages(self.patients, test.features, sizes)
        ]
