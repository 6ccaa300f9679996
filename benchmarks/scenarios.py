"""The scenarios on which the blend's intervals are judged, and how they are judged."""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from benchmarks.checkout import Checkout
from benchmarks.common import resumable
from benchmarks.interval_coverage import Case, further_cases, main_cases
from benchmarks.populations import NOT_PROPORTIONAL
from benchmarks.real_cohorts import COHORTS, FURTHER_COHORTS, as_y
from benchmarks.real_truths import TRUTHS, FittedPopulation, fitted_population
from ipcwvar.arrays import FloatArray
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.curve import CurvePopulation
from ipcwvar.threads import map_threads

REPLICATES = 100
PANEL_SIZE = 100
MISS_PENALTY = 2 / 0.05  # of the interval score of Gneiting and Raftery (2007), at the 95% level
THREE_WAY = "A three-way interaction"

# The constants are settled on these, on those that interval_coverage marks, and on the first two
# populations that are not proportional, each time with other cohorts and patients.
_ALSO_SETTLED_ON = {
    ("Setting 3: effects change over time", 499),
    ("Setting 5: steeper", 1999),
    (THREE_WAY, 999),
}


class Judgement(NamedTuple):
    """How good the intervals of one scenario are."""

    coverage: float  # in %
    coverage_mcse: float
    width: float
    rmse: float
    score: float

    @property
    def coverage_text(self) -> str:
        return f"{self.coverage:.1f} [{self.coverage_mcse:.1f}]"


def judge(intervals: FloatArray, truth: FloatArray) -> Judgement:
    """Judge ``intervals`` of shape (replicates, 3, patients): survival, lower and upper."""
    survival, lower, upper = np.swapaxes(intervals, 0, 1)
    truth = truth.clip(min=1e-300)  # the floor of a limit
    miss = (lower - truth).clip(min=0) + (truth - upper).clip(min=0)
    coverage = 100 * np.mean(miss == 0, axis=1)
    width = np.mean(upper - lower)
    return Judgement(
        coverage=coverage.mean(),
        coverage_mcse=coverage.std(ddof=1) / np.sqrt(len(coverage)),
        width=width,
        rmse=np.sqrt(np.mean((survival - truth) ** 2)),
        score=width + MISS_PENALTY * miss.mean(),
    )


def synthetic_cases() -> dict[str, list[Case]]:
    """Return the 44 made-up scenarios, in three families."""

    def marked(case: Case) -> Case:
        return replace(case, seen=case.seen or (case.label, case.n) in _ALSO_SETTLED_ON)

    return {
        "The thesis's and Ben Arie and Gorfine's": [marked(case) for case in main_cases()],
        "Further populations": [marked(case) for case in further_cases()],
        "Hazards that are not proportional": [
            Case(population.label, population, 999, position < 2)
            for position, population in enumerate(NOT_PROPORTIONAL)
        ],
    }


def real_cases() -> list[Case]:
    """Return the 33 scenarios whose truth is a flexible fit to a real cohort."""
    cases = []
    for cohort, truth in itertools.product(COHORTS | FURTHER_COHORTS, TRUTHS):
        population = fitted_population(cohort, truth)
        label = f"{cohort}, {truth}"
        cases.append(Case(label, population, len(population.real), cohort in COHORTS))
    return cases


def as_table(population: CurvePopulation, features: FloatArray) -> Any:
    """Return the covariates as a user would have them: a real cohort's with categories and gaps."""
    if isinstance(population, FittedPopulation):
        return population.encoder.decode(features)
    return features


def blend_intervals(case: Case, checkout: Checkout) -> FloatArray:
    """Return the blend's intervals for the case's panel, shape (replicates, 3, patients)."""
    population = case.population
    panel = as_table(population, population.panel(PANEL_SIZE))

    def replicate(index: int) -> FloatArray:
        features, outcome = population.cohort(generator(0, "cohort", index), case.n)
        table = as_table(population, features)
        seed = derive_seed(0, "fit", index)
        return checkout.call("predict", table, as_y(outcome), population.tau, [panel], seed)[0]

    stored = resumable(
        f"blend {case.label} {case.n} {checkout.name}",
        lambda: {"intervals": np.array(map_threads(replicate, range(REPLICATES)))},
    )
    return stored["intervals"]


def panel_truth(case: Case) -> FloatArray:
    """Return the true survival of the case's panel at its horizon."""
    population = case.population
    return population.survival(population.panel(PANEL_SIZE), population.tau)
