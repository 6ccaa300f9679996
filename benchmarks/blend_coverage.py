"""Coverage, width and interval score of the blend and `recommended` trees. About half an hour."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.interval_coverage import Case, further_cases, main_cases
from benchmarks.populations import NOT_PROPORTIONAL
from benchmarks.real_cohorts import COHORTS, FURTHER_COHORTS, TRUTHS, fitted_population
from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.inputs.training import CENSORING_MODELS, Training
from ipcwvar.models.bagging.model import BaggedTrees
from ipcwvar.models.hazard.model import Blend
from ipcwvar.models.model import Model
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.dependent_censoring import (
    LAST_YEAR,
    closing_date_population,
    drop_out_population,
)
from ipcwvar.store import Arrays
from ipcwvar.threads import map_threads

REPLICATES, PATIENTS, COHORTS_FOR_THE_GUARD = 100, 100, 1000
# The constants were settled on these, on those marked in interval_coverage, and on the first two
# populations that are not proportional, each time with other cohorts and patients.
SETTLED_ON = {
    ("Setting 3: effects change over time", 499),
    ("Setting 5: steeper", 1999),
    ("A three-way interaction", 999),
}


def intervals(case: Case, model: Model, censoring_model: str = "kaplan-meier") -> Arrays:
    """Each of shape (replicates, patients)."""
    population, patients = case.population, case.population.panel(PATIENTS)

    def replicate(index: int) -> list[FloatArray]:
        cohort = population.cohort(generator(0, "cohort", index), case.n)
        fit = model.fit(
            Training(*cohort, population.tau, censoring_model), derive_seed(0, "fit", index)
        )
        (found,) = model.estimate(fit.predict(patients), [model.default_method], 0.95).values()
        return [found.survival, found.lower, found.upper]

    def run() -> Arrays:
        found = np.swapaxes(map_threads(replicate, range(REPLICATES)), 0, 1)
        return dict(zip(("survival", "lower", "upper"), found, strict=True))

    found = resumable(f"intervals {case.label} {case.n} {model.name} {censoring_model}", run)
    return found | {"truth": population.survival(patients, population.tau).clip(min=1e-300)}


def summary(found: Arrays, patients: BoolArray | slice = slice(None)) -> FloatArray:
    """Coverage in %, its Monte Carlo SE, width, RMSE and interval score."""
    survival, lower, upper, truth = (
        found[name][..., patients] for name in ("survival", "lower", "upper", "truth")
    )
    miss = (lower - truth).clip(min=0) + (truth - upper).clip(min=0)
    coverage, width = 100 * np.mean(miss == 0, axis=1), np.mean(upper - lower)
    mcse = coverage.std(ddof=1) / np.sqrt(len(coverage))
    return np.array(
        [
            coverage.mean(),
            mcse,
            width,
            np.sqrt(np.mean((survival - truth) ** 2)),
            width + 40 * miss.mean(),
        ]
    )


def report(cases: list[Case]) -> FloatArray:
    found = np.array(
        [[summary(intervals(case, model)) for model in (Blend(), BaggedTrees())] for case in cases]
    )
    print_table(
        ["Population", "n", "Coverage %", "Trees' coverage %", "Width", "RMSE", "Interval score"],
        (
            [
                f"{case.label} †" if case.seen else case.label,
                case.n,
                f"{ours[0]:.1f} ± {ours[1]:.1f}",
                f"{theirs[0]:.1f}",
                *(f"{ours[at]:.3f} / {theirs[at]:.3f}" for at in (2, 3, 4)),
            ]
            for case, (ours, theirs) in zip(cases, found, strict=True)
        ),
    )
    return found


def pooled(label: str, found: FloatArray) -> list[object]:
    ours, theirs = np.swapaxes(found, 0, 1)
    coverages = (f"{own[:, 0].mean():.1f}, {own[:, 0].min():.1f}" for own in (ours, theirs))
    return [
        label,
        len(found),
        *coverages,
        *(f"{own:.3f}" for own in (ours.mean(0) / theirs.mean(0))[2:]),
    ]


def synthetic_cases() -> Iterator[list[Case]]:
    for cases in (main_cases(), further_cases()):
        yield [replace(own, seen=own.seen or (own.label, own.n) in SETTLED_ON) for own in cases]
    yield [Case(own.label, own, 999, at < 2) for at, own in enumerate(NOT_PROPORTIONAL)]


def real_cases() -> Iterator[Case]:
    for cohort, truth in itertools.product(COHORTS | FURTHER_COHORTS, TRUTHS):
        population = fitted_population(cohort, truth)
        yield Case(f"{cohort}, {truth}", population, len(population.real), cohort in COHORTS)


def censoring_cases() -> list[Case]:
    closing = closing_date_population(0.3, 0.21, 1.5)
    return [
        Case("A closing date", closing, 1000, False),
        Case("A closing date, with a trend", replace(closing, trend=-0.08), 1000, False),
        Case("The sick drop out", drop_out_population(0.5, 0.15, 1.5), 1000, False),
    ]


def censoring_rows() -> Iterator[list[object]]:
    for case in censoring_cases():
        panel = case.population.panel(PATIENTS)
        groups = {"all": slice(None)} | (
            {"recent": panel[:, -1] > LAST_YEAR - 3} if panel.shape[1] > 5 else {}
        )
        runs = [
            intervals(case, Blend()),
            *(intervals(case, BaggedTrees(), own) for own in CENSORING_MODELS),
        ]
        for label, patients in groups.items():
            found = [summary(own, patients) for own in runs]
            yield [
                case.label,
                label,
                *(f"{own[0]:.1f} ± {own[1]:.1f} ({own[2]:.3f})" for own in found),
            ]


def guard_rows() -> Iterator[list[object]]:
    independent = [own for own in (*main_cases(), *further_cases()) if own.n != 1999]
    groups = {own.label: [own] for own in censoring_cases()}
    for label, cases in (groups | {"Independent censoring": independent}).items():
        fired = []
        for index in range(COHORTS_FOR_THE_GUARD):
            population = cases[index % len(cases)].population
            cohort = population.cohort(generator(0, "guard", index), 1000)
            pattern = Training(*cohort, population.tau).censoring_pattern
            fired.append([bool(pattern.depends_on), bool(pattern.limits)])
        yield [label, *(f"{100 * own:.1f}" for own in np.mean(fired, axis=0))]


if __name__ == "__main__":
    print_machine()
    print_table(["Censoring", "Warns %", "Marks patients %"], guard_rows())
    print_table(["Censoring", "Patients", "Blend", "Trees", "Trees, Cox weights"], censoring_rows())
    synthetic, real = list(synthetic_cases()), list(real_cases())
    on_real = report(real)
    thirty, further, changing = map(report, synthetic)
    everything = np.vstack([thirty, further, changing])
    unseen = [not own.seen for cases in synthetic for own in cases]
    print_table(
        ["Scenarios", "Count", "Coverage %: mean, least", "Trees'", "Width", "RMSE", "Score"],
        [
            pooled("The thesis's and Ben Arie and Gorfine's", thirty),
            pooled("Further populations", further),
            pooled("Hazards that are not proportional", changing),
            pooled("All of these", everything),
            pooled("Those of them not used to settle constants", everything[unseen]),
            pooled("Real cohorts' covariates", on_real),
            pooled(
                "Those of them not used to settle constants",
                on_real[[not own.seen for own in real]],
            ),
        ],
    )
