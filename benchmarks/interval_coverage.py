"""Coverage, width and RMSE of the two presets over a panel of patients. About 15 minutes."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.populations import SEEN, UNSEEN
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.measures import Value, measure
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.simulation.populations.population import Population
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.threads import map_threads

REPLICATES, PATIENTS, SIZES = 200, 100, (499, 1999)
PRESETS = [BaggedTrees(), BaggedTrees("published", 1000)]
# (shape, n, censoring, event ratio) and (population, n) on which the rule was settled, with other
# patients and cohorts than those below.
SETTLED_ON = {
    (1.5, 1999, 0.1, 0.3),
    (1.0, 499, 0.3, 0.3),
    (1.5, 499, 0.7, 0.3),
    (1.0, 1999, 0.5, 0.2),
    (1.5, 1999, 0.7, 0.3),
    (1.5, 499, 0.1, 0.1),
    ("setting-1", 499),
    ("setting-2", 1999),
    ("setting-4", 499),
    ("setting-4", 1999),
}


@dataclass(frozen=True)
class Case:
    label: str
    population: Population
    n: int
    seen: bool


def main_cases() -> Iterator[Case]:
    grid = list(itertools.product((1.0, 1.5), SIZES, (0.1, 0.3, 0.5, 0.7), (0.3,)))
    few_events = itertools.product((1.5,), SIZES, (0.1, 0.7), (0.1,))
    for cell in (*grid, *few_events):
        shape, n, censoring, ratio = cell
        events = round(ratio * (1 - censoring), 6)
        label = f"k = {shape:g}, {censoring:.0%} censored, {events:.0%} events"
        yield Case(label, thesis_population(censoring, events, shape), n, cell in SETTLED_ON)
    for (name, population), n in itertools.product(HAZARD_POPULATIONS.items(), SIZES):
        yield Case(population.label, population, n, (name, n) in SETTLED_ON)


def further_cases() -> Iterator[Case]:
    return (Case(own.label, own, 999, own in SEEN) for own in (*SEEN, *UNSEEN))


def run(case: Case, choice: BaggedTrees) -> dict[str, Value]:
    model = choice.for_simulations()
    patients = case.population.panel(PATIENTS)
    experiment = Experiment(case.population, case.n, model, (model.default_method,), patients)
    arrays = resumable(
        f"coverage {case.label} {case.n} {choice.preset}",
        lambda: Replicates.joined(map_threads(experiment.replicate, range(REPLICATES))).arrays,
    )
    results, truth = Replicates(arrays), case.population.survival(patients, case.population.tau)
    measures, by_patient = measure(results, truth), results.covers(model.default_method, truth)
    worst = {"worst": Value(by_patient.mean(axis=0).min())}
    return measures["trees"] | measures[model.default_method] | worst


def report(cases: list[Case]) -> None:
    results = []

    def row(case: Case) -> list[object]:
        ours, theirs = (run(case, choice) for choice in PRESETS)
        results.append(
            [
                [own[name].estimate for name in ("coverage", "coverage_p10", "width", "rmse")]
                for own in (ours, theirs)
            ]
        )
        coverage = ours["coverage"]
        return [
            case.label + " †" * case.seen,
            case.n,
            f"{100 * coverage.estimate:.1f} ± {100 * coverage.mcse:.1f}",
            *(f"{100 * ours[name].estimate:.0f}" for name in ("coverage_p10", "worst")),
            f"{100 * theirs['coverage'].estimate:.1f}",
            *(
                f"{ours[name].estimate:.3f} / {theirs[name].estimate:.3f}"
                for name in ("width", "rmse")
            ),
        ]

    print_table(
        [
            "Population",
            "n",
            "Coverage %",
            "Tenth percentile",
            "Worst patient",
            "Published coverage %",
            "Width",
            "RMSE",
        ],
        map(row, cases),
    )
    ours, theirs = np.swapaxes(results, 0, 1)
    met = (ours[:, 0] >= 0.92) & (ours[:, 0] <= 0.98) & (ours[:, 1] >= 0.85)
    width, rmse = (ours.mean(axis=0) / theirs.mean(axis=0))[2:]
    print(f"Coverage of 92 to 98 with a tenth percentile of 85 or more: {met.sum()} of {len(met)}.")
    print(f"Recommended over published, on average: width {width:.2f}, RMSE {rmse:.2f}.\n")


if __name__ == "__main__":
    print_machine()
    report(list(main_cases()))
    report(list(further_cases()))
