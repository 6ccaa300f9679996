"""Whole-curve coverage and width of the bands, at n = 1,000. About half an hour."""

from functools import partial

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from ipcwvar.curves.ensemble_bootstrap import ensemble_bootstrap
from ipcwvar.curves.learners import curve_learners
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.store import Arrays

COHORT_SIZE = 1000
PATIENTS = 100
REFITS = 20
RESAMPLES = 100
LEVEL = 0.95
REPLICATES = {"coxtime": 70, "trees": 80}
SETTINGS = {"coxtime": ["setting-1", "setting-2"], "trees": list(HAZARD_POPULATIONS)}
BANDS = ("naive", "ks", "proportional", "pointwise")


def replicate(model: str, setting: str, index: int) -> Arrays:
    """Return each band's coverage and mean width over the panel of patients, in one cohort."""
    population = HAZARD_POPULATIONS[setting]
    learner = curve_learners()[model]
    last_time = 27 if population.end_of_study == 30 else 34  # as Ben Arie and Gorfine have it
    times = np.linspace(0, last_time, learner.n_times + 1)[1:]
    patients = population.covariates(generator(0, "panel"), PATIENTS)
    true_curves = np.transpose([population.survival(patients, time) for time in times])
    features, outcome = population.cohort(generator(0, "bands", index), COHORT_SIZE)
    bootstrap = ensemble_bootstrap(
        learner,
        Training(features, outcome, last_time),
        patients,
        times,
        seed=derive_seed(0, index),
        n_refits=REFITS,
        n_resamples=RESAMPLES,
    )
    coverage_and_width = {}
    for band, (lower, upper) in bootstrap.bands(LEVEL).items():
        is_inside = (lower <= true_curves) & (true_curves <= upper)
        covers = is_inside if band == "pointwise" else is_inside.all(axis=1)
        coverage_and_width[band] = np.array([covers.mean(), np.mean(upper - lower)])
    return coverage_and_width


def table_row(model: str, setting: str) -> list[str]:
    """Return the table's row for one model in one setting, after running its replicates."""
    replicates = [
        resumable(f"bands {model} {setting} {index}", partial(replicate, model, setting, index))
        for index in range(REPLICATES[model])
    ]
    row = [curve_learners()[model].label, setting.removeprefix("setting-"), str(len(replicates))]
    for band in BANDS:
        coverage, width = np.transpose([by_band[band] for by_band in replicates])
        mcse = coverage.std(ddof=1) / np.sqrt(len(replicates))
        row.append(f"{100 * coverage.mean():.1f} [{100 * mcse:.1f}] ({width.mean():.3f})")
    return row


def main() -> None:
    print_machine()
    print(
        f"M = {REFITS}, B = {RESAMPLES}, {PATIENTS} patients. Coverage % [Monte Carlo SE] (mean"
        " width).\n"
    )
    rows = (table_row(model, setting) for model in SETTINGS for setting in SETTINGS[model])
    print_table(
        ["Model", "Setting", "Replicates", "Naive", "KS", "Proportional", "Pointwise"], rows
    )


if __name__ == "__main__":
    main()
