"""Coverage, width and RMSE of the two presets over a panel of patients. About 15 minutes."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.populations import SEEN, UNSEEN
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.simulation.experiment import Experiment
from ipcwvar.simulation.measures import measure
from ipcwvar.simulation.populations.curve import CurvePopulation
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.simulation.replicates import Replicates
from ipcwvar.simulation.smooth_statistics import Value
from ipcwvar.threads import map_threads

REPLICATES = 200
PATIENTS = 100
SIZES = (499, 1999)
FURTHER_SIZE = 999
RECOMMENDED = BaggedTrees()
PUBLISHED = BaggedTrees("published", 1000)
# What the recommended preset should reach: on average, and at the tenth percentile of patients.
COVERAGE_TARGET = (0.92, 0.98)
TENTH_PERCENTILE_TARGET = 0.85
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
HEADER = [
    "Population",
    "n",
    "Coverage %",
    "Tenth percentile",
    "Worst patient",
    "Published coverage %",
    "Width",
    "RMSE",
]
Scores = dict[str, Value]
"""A preset's measures in one case, by name."""


@dataclass(frozen=True)
class Case:
    """A population, and the size of the cohorts that are drawn from it."""

    label: str
    population: CurvePopulation
    n: int
    seen: bool  # whether it was among those on which the rule for intervals was settled


def main_cases() -> Iterator[Case]:
    """Yield the thesis's population over a grid of settings, and then the hazard populations."""
    usual_events = itertools.product((1.0, 1.5), SIZES, (0.1, 0.3, 0.5, 0.7), (0.3,))
    few_events = itertools.product((1.5,), SIZES, (0.1, 0.7), (0.1,))
    for setting in (*usual_events, *few_events):
        shape, n, censoring, event_ratio = setting
        events = round(event_ratio * (1 - censoring), 6)
        label = f"k = {shape:g}, {censoring:.0%} censored, {events:.0%} events"
        yield Case(label, thesis_population(censoring, events, shape), n, setting in SETTLED_ON)
    for name, population in HAZARD_POPULATIONS.items():
        for n in SIZES:
            yield Case(population.label, population, n, (name, n) in SETTLED_ON)


def further_cases() -> Iterator[Case]:
    """Yield a case for each population that only the benchmarks define."""
    for population in (*SEEN, *UNSEEN):
        yield Case(population.label, population, FURTHER_SIZE, population in SEEN)


def score(case: Case, trees: BaggedTrees) -> Scores:
    """Return the measures of the trees' predictions and intervals, and the worst coverage."""
    model = trees.for_simulations()
    method = model.default_method
    patients = case.population.known_panel(PATIENTS)
    experiment = Experiment(
        case.population, case.n, model, {method: model.methods[method]}, patients
    )
    arrays = resumable(
        f"coverage {case.label} {case.n} {trees.preset}",
        lambda: Replicates.joined(map_threads(experiment.replicate, range(REPLICATES))).arrays,
    )
    replicates = Replicates(arrays)
    true_survival = patients.truth
    measures = measure(replicates, true_survival)
    coverage_by_patient = replicates.covers(method, true_survival).mean(axis=0)
    return measures["trees"] | measures[method] | {"worst": Value(coverage_by_patient.min())}


def table_row(case: Case, recommended: Scores, published: Scores) -> list[object]:
    """Return the cells under HEADER."""
    coverage = recommended["coverage"]
    return [
        f"{case.label} †" if case.seen else case.label,
        case.n,
        f"{100 * coverage.estimate:.1f} [{100 * coverage.mcse:.1f}]",
        f"{100 * recommended['coverage_p10'].estimate:.0f}",
        f"{100 * recommended['worst'].estimate:.0f}",
        f"{100 * published['coverage'].estimate:.1f}",
        f"{recommended['width'].estimate:.3f} / {published['width'].estimate:.3f}",
        f"{recommended['rmse'].estimate:.3f} / {published['rmse'].estimate:.3f}",
    ]


def meets_targets(scores: Scores) -> bool:
    lowest, highest = COVERAGE_TARGET
    return (
        lowest <= scores["coverage"].estimate <= highest
        and scores["coverage_p10"].estimate >= TENTH_PERCENTILE_TARGET
    )


def mean_over_cases(scores_by_case: list[Scores], measure_name: str) -> float:
    return float(np.mean([scores[measure_name].estimate for scores in scores_by_case]))


def report(cases: list[Case]) -> None:
    """Print each case's row as soon as it is done, and then a summary."""
    recommended: list[Scores] = []
    published: list[Scores] = []

    def run_case(case: Case) -> list[object]:
        recommended.append(score(case, RECOMMENDED))
        published.append(score(case, PUBLISHED))
        return table_row(case, recommended[-1], published[-1])

    print_table(HEADER, map(run_case, cases))
    n_met = sum(map(meets_targets, recommended))
    width = mean_over_cases(recommended, "width") / mean_over_cases(published, "width")
    rmse = mean_over_cases(recommended, "rmse") / mean_over_cases(published, "rmse")
    print(f"Coverage of 92 to 98 with a tenth percentile of 85 or more: {n_met} of {len(cases)}.")
    print(f"Recommended over published, on average: width {width:.2f}, RMSE {rmse:.2f}.\n")


def main() -> None:
    print_machine()
    report(list(main_cases()))
    report(list(further_cases()))


if __name__ == "__main__":
    main()
