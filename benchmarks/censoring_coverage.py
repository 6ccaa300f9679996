"""The blend and the trees under censoring that breaks the weights, and the guard against it."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.interval_coverage import Case, further_cases, main_cases
from benchmarks.scenarios import PANEL_SIZE, REPLICATES, judge, panel_truth
from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.hazard.model import Blend
from ipcwvar.models.model import Model
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.dependent_censoring import (
    LAST_YEAR,
    closing_date_population,
    drop_out_population,
)
from ipcwvar.threads import map_threads

N = 1000
COHORTS_FOR_THE_GUARD = 1000
RECENT_YEARS = 3
MODELS = {
    "Blend": (Blend(), "kaplan-meier"),
    "Trees": (BaggedTrees(), "kaplan-meier"),
    "Trees, Cox weights": (BaggedTrees(), "cox"),
}

_CLOSING_DATE = closing_date_population(0.3, 0.21, 1.5)
CLOSING_DATES = [
    Case("A closing date", _CLOSING_DATE, N, False),
    Case("A closing date, with a trend", replace(_CLOSING_DATE, trend=-0.08), N, False),
]
CASES = [*CLOSING_DATES, Case("The sick drop out", drop_out_population(0.5, 0.15, 1.5), N, False)]


def intervals(case: Case, model: Model, censoring_model: str) -> FloatArray:
    """Return the model's intervals for the case's panel, shape (replicates, 3, patients)."""
    population = case.population
    panel = population.panel(PANEL_SIZE)

    def replicate(index: int) -> list[FloatArray]:
        features, outcome = population.cohort(generator(0, "cohort", index), case.n)
        training = Training(features, outcome, population.tau, censoring_model)
        prediction = model.fit(training, derive_seed(0, "fit", index)).predict(panel)
        (estimate,) = model.estimate(prediction, [model.default_method], 0.95).values()
        return [estimate.survival, estimate.lower, estimate.upper]

    stored = resumable(
        f"censoring {case.label} {model.name} {censoring_model}",
        lambda: {"intervals": np.array(map_threads(replicate, range(REPLICATES)))},
    )
    return stored["intervals"]


def coverage_rows() -> Iterator[list[object]]:
    """Yield each model's coverage and width: for all patients, and for recent ones."""
    for case in CASES:
        groups = {"all": np.ones(PANEL_SIZE, bool)}
        if case in CLOSING_DATES:
            year_of_entry = case.population.panel(PANEL_SIZE)[:, -1]
            groups["recent"] = year_of_entry > LAST_YEAR - RECENT_YEARS
        truth = panel_truth(case)
        by_model = [intervals(case, *choice) for choice in MODELS.values()]
        for label, patients in groups.items():
            judgements = [judge(limits[..., patients], truth[patients]) for limits in by_model]
            cells = [f"{judged.coverage_text} ({judged.width:.3f})" for judged in judgements]
            yield [case.label, label, *cells]


def guard_rows() -> Iterator[list[object]]:
    """Yield how often the guard warns, and how often it marks patients."""
    groups = {case.label: [case] for case in CASES}
    groups["Independent censoring"] = [
        case for case in (*main_cases(), *further_cases()) if case.n != 1999
    ]
    for label, cases in groups.items():
        fired = []
        for index in range(COHORTS_FOR_THE_GUARD):
            population = cases[index % len(cases)].population
            features, outcome = population.cohort(generator(0, "guard", index), N)
            pattern = Training(features, outcome, population.tau).censoring_pattern
            fired.append([bool(pattern.depends_on), bool(pattern.limits)])
        yield [label, *(f"{100 * share:.1f}" for share in np.mean(fired, axis=0))]


if __name__ == "__main__":
    print_machine()
    print_table(["Censoring", "Patients", *MODELS], coverage_rows())
    print_table(["Censoring", "Warns %", "Marks patients %"], guard_rows())
