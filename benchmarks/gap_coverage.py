"""The blend when covariates are missing: its coverage, and its skill on real cohorts.

It takes about 10 minutes for each checkout.
"""

import itertools
import warnings
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import expit

from benchmarks.checkout import Checkout, checkouts_from_command_line
from benchmarks.common import print_machine, print_table, resumable
from benchmarks.cross_validation import brier_skill, cross_validated
from benchmarks.real_cohorts import COHORTS, RealCohort, from_survset
from benchmarks.scenarios import PANEL_SIZE, REPLICATES, judge
from ipcwvar import DataWarning, SurvivalBlend
from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.models.explaining import importance
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads

N = 1000
TAU = 3.0
SPLITS = 4
DRAWS_FOR_THE_TRUTH = 20_000
FURTHER_COHORTS = ("colon", "rott2", "TRACE", "cost", "prostate", "Pbc3")


class GapPopulation(NamedTuple):
    """Five covariates that are all known, and a sixth, the strongest, that depends on them."""

    label: str
    draw_strongest: Callable[[np.random.Generator, FloatArray], FloatArray]
    effect: Callable[[FloatArray, FloatArray], FloatArray]  # of the strongest, given the others
    levels: tuple[str, ...] = ()  # if the strongest is a category

    def draw_others(self, rng: np.random.Generator, size: int) -> FloatArray:
        others = 0.85 * rng.normal(size=(size, 5)) + 0.5 * rng.normal(size=(size, 1))
        others[:, 4] = others[:, 4] > 0.3
        return others

    def rates(self, strongest: FloatArray, others: FloatArray) -> FloatArray:
        """Return each patient's constant hazard."""
        log_risk = others @ [0.3, -0.3, 0.2, 0, 0.4] + self.effect(strongest, others)
        return np.asarray(0.1 * np.exp(log_risk))

    def table(self, strongest: FloatArray, others: FloatArray, lacks_it: BoolArray) -> pd.DataFrame:
        """Return the covariates as a user would have them."""
        column = pd.Series(np.array(self.levels)[strongest] if self.levels else strongest)
        return pd.DataFrame(others).rename(columns=str).assign(strongest=column.mask(lacks_it))


def _latent(rng: np.random.Generator, others: FloatArray) -> FloatArray:
    return 0.5 * others[:, 0] + 0.3 * others[:, 1] + 0.7 * rng.normal(size=len(others))


def _skewed(rng: np.random.Generator, others: FloatArray) -> FloatArray:
    return rng.gamma(2, np.exp(0.4 * others[:, 0] - 0.3 * others[:, 4]) / 2)


def _yes_or_no(rng: np.random.Generator, others: FloatArray) -> FloatArray:
    return (rng.random(len(others)) < expit(others[:, 0] + others[:, 4] - 1.5)).astype(float)


def _stage(rng: np.random.Generator, others: FloatArray) -> FloatArray:
    utilities = np.outer(others[:, 0], [-0.8, 0, 0.4, 0.9]) + np.array([0.5, 0.5, 0, -0.7])
    return np.argmax(utilities + rng.gumbel(size=utilities.shape), axis=1)


def _curved(rng: np.random.Generator, others: FloatArray) -> FloatArray:
    return _latent(rng, others) + 0.25 * (others[:, 1] ** 2 - 1)


POPULATIONS = [
    GapPopulation("A normal number", _latent, lambda x, _: 0.8 * x),
    GapPopulation("A skewed number", _skewed, lambda x, _: 1.2 * np.log1p(x) - 0.7),
    GapPopulation("Yes or no", _yes_or_no, lambda x, _: 1.3 * x - 0.4),
    GapPopulation(
        "Four categories",
        _stage,
        lambda x, _: np.array([-0.7, -0.1, 0.5, 1.2])[x],
        ("I", "II", "III", "IV"),
    ),
    GapPopulation(
        "Curved, with an interaction",
        _curved,
        lambda x, others: 0.5 * x + 0.3 * np.abs(x) + 0.4 * x * others[:, 4] - 0.3,
    ),
]
# A training patient's chance of lacking the strongest covariate.
MECHANISMS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "New patients only": lambda others: np.zeros(len(others)),
    "Training too, at random": lambda others: np.full(len(others), 0.3),
    "Training too, by other covariates": lambda others: expit(1.5 * others[:, 0] - 1),
}


def survival_given_the_others(population: GapPopulation, panel: FloatArray) -> FloatArray:
    """Return each patient's true probability, averaged over their strongest covariate."""
    rng = generator(0, "truth")
    survival = []
    for patient in panel:
        copies = np.tile(patient, (DRAWS_FOR_THE_TRUTH, 1))
        rates = population.rates(population.draw_strongest(rng, copies), copies)
        survival.append(np.mean(np.exp(-rates * TAU)))
    return np.array(survival)


def coverage_text(population: GapPopulation, mechanism: str, checkout: Checkout) -> str:
    """Return the coverage and mean width for new patients who lack the strongest covariate."""
    panel = population.draw_others(generator(0, "panel"), PANEL_SIZE)
    unknown = population.draw_strongest(generator(0, "unknown"), panel)
    new_patients = population.table(unknown, panel, np.ones(PANEL_SIZE, bool))

    def replicate(index: int) -> FloatArray:
        rng = generator(0, "gaps", index)
        others = population.draw_others(rng, N)
        strongest = population.draw_strongest(rng, others)
        event_time = rng.exponential(1 / population.rates(strongest, others))
        censoring_time = rng.exponential(12, N)
        y = np.column_stack([np.minimum(event_time, censoring_time), event_time < censoring_time])
        X = population.table(strongest, others, rng.random(N) < MECHANISMS[mechanism](others))
        return checkout.call("predict", X, y, TAU, [new_patients], index)[0]

    stored = resumable(
        f"gaps {population.label} {mechanism} {checkout.name}",
        lambda: {"intervals": np.array(map_threads(replicate, range(REPLICATES)))},
    )
    judged = judge(stored["intervals"], survival_given_the_others(population, panel))
    return f"{judged.coverage_text} ({judged.width:.2f})"


def coverage_rows(checkouts: list[Checkout]) -> Iterator[list[object]]:
    for population in POPULATIONS:
        cells = [
            " / ".join(coverage_text(population, mechanism, checkout) for checkout in checkouts)
            for mechanism in MECHANISMS
        ]
        yield [population.label, *cells]


def skill_figures(name: str, cohort: RealCohort, checkouts: list[Checkout]) -> list[float]:
    """Return the Brier skill of a refit without the strongest covariate, then two a checkout.

    They are its skill when new patients lack that covariate, and its mean less the refit's.
    """
    fitted = SurvivalBlend(cohort.tau, random_state=0).fit(cohort.covariates, cohort.y)._fitted
    strongest = importance(fitted, cohort.tau).index[0]
    without = RealCohort(cohort.covariates.drop(columns=strongest), cohort.outcome)
    refits = cross_validated(f"{name} without", without, checkouts[0], SPLITS)
    figures = [brier_skill(cohort, refits)]
    for checkout in checkouts:
        survival = cross_validated(f"{name} lacking", cohort, checkout, SPLITS, blank=strongest)
        figures += [brier_skill(cohort, survival), 100 * float(np.mean(survival - refits))]
    return figures


def skill_rows(checkouts: list[Checkout]) -> Iterator[list[object]]:
    cohorts = {name: load() for name, load in COHORTS.items()}
    cohorts |= {name: from_survset(name) for name in FURTHER_COHORTS}
    all_figures = []
    for name, cohort in cohorts.items():
        all_figures.append(skill_figures(name, cohort, checkouts))
        yield [name, *(f"{figure:.1f}" for figure in all_figures[-1])]
    yield ["Mean", *(f"{figure:.1f}" for figure in np.mean(all_figures, axis=0))]


def main() -> None:
    checkouts = checkouts_from_command_line(__doc__)
    warnings.simplefilter("ignore", DataWarning)
    print_machine()
    print_table(["The missing covariate", *MECHANISMS], coverage_rows(checkouts))
    by_checkout = itertools.product(checkouts, ("skill %", "mean less the refit's"))
    header = [f"{checkout.name}: {figure}" for checkout, figure in by_checkout]
    print_table(["Cohort", "Refit: skill %", *header], skill_rows(checkouts))


if __name__ == "__main__":
    main()
