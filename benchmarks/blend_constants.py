"""Settles the constants in ipcwvar/models/hazard/constants.py.

It uses only the scenarios that are marked for it, with other cohorts and patients than
`blend_coverage` reports on. The interval's constants are tried on one set of fits, in about three
minutes. With --priors, each of the others is also halved and doubled, which takes about two hours.
"""

import argparse
import itertools
import warnings
from collections.abc import Iterator
from typing import Any
from unittest.mock import patch

import numpy as np
import pandas as pd

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.interval_coverage import Case
from benchmarks.real_cohorts import as_y
from benchmarks.real_truths import FittedPopulation
from benchmarks.scenarios import THREE_WAY, Judgement, as_table, judge, real_cases, synthetic_cases
from ipcwvar import SurvivalBlend
from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.patients import Patients
from ipcwvar.models.hazard import constants
from ipcwvar.models.hazard.predicting.intervals import Uncertainty
from ipcwvar.seeds import generator
from ipcwvar.threads import map_threads
from ipcwvar.variance.intervals import normal_quantile

SEED = 1
REPLICATES = 12
N_PATIENTS = 200
INTERVAL_GRID = {
    "WIDENING": (1.1, 1.2, 1.3, 1.4),
    "MISFIT_SHARE": (0, 0.3, 0.5),
    "CORRECTION_IN_ESTIMATE": (0, 0.15, 0.3),
}
HEADER = [
    "Real: coverage %",
    "Score",
    "Made-up: least coverage %",
    "Score",
    "Three-way: coverage %",
]


def _patients(case: Case) -> FloatArray:
    return case.population.covariates(generator(SEED, "patients"), N_PATIENTS)


def uncertainties(case: Case, variant: str) -> FloatArray:
    """Return each replicate's `Uncertainty`, shape (replicates, fields, patients)."""
    population = case.population
    new_table = as_table(population, _patients(case))

    def replicate(index: int) -> Uncertainty:
        features, outcome = population.cohort(generator(SEED, "cohort", index), case.n)
        blend = SurvivalBlend(population.tau, random_state=index)
        fitted = blend.fit(as_table(population, features), as_y(outcome))._fitted
        values = Patients.new(pd.DataFrame(new_table), fitted.encoder).values
        return fitted.fits_to_everyone()[0].uncertainty(values)

    stored = resumable(
        f"constants {case.label} {case.n} {variant}",
        lambda: {"fields": np.array(map_threads(replicate, range(REPLICATES)))},
    )
    return stored["fields"]


def figures(fits: list[tuple[Case, FloatArray]]) -> list[str]:
    """Return the figures of `HEADER`, under the interval's constants as they now stand."""
    real: list[Judgement] = []
    made_up: list[Judgement] = []
    three_way: list[Judgement] = []
    for case, replicates in fits:
        estimates = [Uncertainty(*fields).estimate(normal_quantile(0.95)) for fields in replicates]
        intervals = [[estimate.survival, estimate.lower, estimate.upper] for estimate in estimates]
        truth = case.population.survival(_patients(case), case.population.tau)
        family = real if isinstance(case.population, FittedPopulation) else made_up
        (three_way if case.label == THREE_WAY else family).append(judge(np.array(intervals), truth))
    return [
        f"{np.mean([judged.coverage for judged in real]):.1f}",
        f"{np.mean([judged.score for judged in real]):.4f}",
        f"{min(judged.coverage for judged in made_up):.1f}",
        f"{np.mean([judged.score for judged in made_up]):.4f}",
        f"{three_way[0].coverage:.1f}",
    ]


def interval_rows(cases: list[Case]) -> Iterator[list[object]]:
    fits = [(case, uncertainties(case, "as they stand")) for case in cases]
    for values in itertools.product(*INTERVAL_GRID.values()):
        with patch.multiple(constants, **dict(zip(INTERVAL_GRID, values, strict=True))):
            row = [*values, *figures(fits)]
        yield row


def _variants() -> Iterator[tuple[str, Any]]:
    """Yield a label and a patch for half and for twice each constant of the fit."""
    for factor in (0.5, 2):
        for kind, sd in constants.PRIOR_SDS.items():
            yield f"SD of {kind} × {factor}", patch.dict(constants.PRIOR_SDS, {kind: factor * sd})
        for name, value in vars(constants).items():
            if isinstance(value, int | float) and name not in (*INTERVAL_GRID, "BAND_MARGIN"):
                changed = type(value)(factor * value)
                yield f"{name} = {changed}", patch.object(constants, name, changed)


def prior_rows(cases: list[Case]) -> Iterator[list[object]]:
    for label, change in list(_variants()):
        with change:
            row = [label, *figures([(case, uncertainties(case, label)) for case in cases])]
        yield row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--priors", action="store_true", help="Also vary the fit's constants.")
    with_priors = parser.parse_args().priors
    warnings.simplefilter("ignore")
    print_machine()
    cases = [*real_cases(), *itertools.chain(*synthetic_cases().values())]
    cases = [case for case in cases if case.seen]
    print_table([*INTERVAL_GRID, *HEADER], interval_rows(cases))
    if with_priors:
        print_table(["Change", *HEADER], prior_rows(cases))


if __name__ == "__main__":
    main()
