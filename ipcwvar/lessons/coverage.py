"""A right standard error is not yet a right interval: the two presets on one patient."""

from dataclasses import dataclass

import numpy as np

from ipcwvar.models.catalogue import ModelChoice
from ipcwvar.models.methods import estimate
from ipcwvar.models.presets import TreeSettings
from ipcwvar.models.training import Training
from ipcwvar.progress import tracked
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.measures import Measures, measure
from ipcwvar.simulation.replicates import Replicates, one_replicate
from ipcwvar.simulation.scenario import Scenario
from ipcwvar.simulation.thesis_population import REFERENCE_PATIENT
from ipcwvar.threads import map_threads

REPLICATES, TREES = 50, 400


@dataclass(frozen=True)
class PresetRun:
    truth: float
    results: Replicates
    measures: Measures


def _run(scenario: Scenario) -> PresetRun:
    population, model, patient = (
        scenario.build_population(),
        scenario.build_model(),
        scenario.patients(),
    )
    method = model.default_method

    def replicate(index: int) -> Replicates:
        training = Training(
            *population.cohort(generator(scenario.seed, "cohort", index), scenario.n),
            population.tau,
        )
        scores = model.fit(training, derive_seed(scenario.seed, "fit", index), patient).score(
            patient
        )
        return one_replicate(
            {model.name: (scores.survival, np.nan)}, estimate(scores, [method], scenario.level)
        )

    results = Replicates.joined(map_threads(replicate, range(REPLICATES)))
    return PresetRun(float(scenario.truth()[0]), results, measure(results, scenario.truth()))


def coverage_lesson(age: float, n: int, seed: int) -> dict[str, PresetRun]:
    """By preset, on the same cohorts."""
    presets, patient = ("published", "recommended"), (age, *REFERENCE_PATIENT[1:])
    scenarios = [
        Scenario(
            0.1,
            0.27,
            n=n,
            model=ModelChoice(preset=preset, trees=TreeSettings(TREES)),
            patient=patient,
            seed=seed,
        )
        for preset in presets
    ]
    return dict(zip(presets, tracked(_run, scenarios), strict=True))
