"""Whole-curve coverage and width of the bands, at n = 1,000. About half an hour."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from ipcwvar.curves.ensemble_bootstrap import ensemble_bootstrap
from ipcwvar.curves.learners import CURVE_MODELS
from ipcwvar.inputs.training import Training
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.store import Arrays

N, PATIENTS, REFITS, RESAMPLES = 1000, 100, 20, 100
REPLICATES = {"coxtime": 70, "trees": 80}
SETTINGS = {"coxtime": ["setting-1", "setting-2"], "trees": list(HAZARD_POPULATIONS)}
BANDS = ("naive", "ks", "proportional")


def replicate(model: str, setting: str, index: int) -> Arrays:
    population, entry = HAZARD_POPULATIONS[setting], CURVE_MODELS[model]
    end = 27 if population.end_of_study == 30 else 34  # the paper's ranges
    times = np.linspace(0, end, entry.n_times + 1)[1:]
    patients = population.covariates(generator(0, "panel"), PATIENTS)
    truth = np.transpose([population.survival(patients, time) for time in times])
    training = Training(*population.cohort(generator(0, "bands", index), N), end)
    sizes = {"n_refits": REFITS, "n_resamples": RESAMPLES}
    bands = ensemble_bootstrap(
        entry.learner, training, patients, times, seed=derive_seed(0, index), **sizes
    ).bands(0.95)
    results = {}
    for name, (lower, upper) in bands.items():
        inside = (lower <= truth) & (truth <= upper)
        covered = inside if name == "pointwise" else inside.all(axis=1)
        results[name] = np.array([covered.mean(), np.mean(upper - lower)])
    return results


def rows() -> Iterator[list[str]]:
    for model, settings in SETTINGS.items():
        for setting in settings:
            runs = [
                resumable(
                    f"bands {model} {setting} {index}", partial(replicate, model, setting, index)
                )
                for index in range(REPLICATES[model])
            ]
            cells = []
            for name in (*BANDS, "pointwise"):
                coverage, width = np.transpose([run[name] for run in runs])
                mcse = coverage.std(ddof=1) / np.sqrt(len(runs))
                cells.append(f"{100 * coverage.mean():.1f} ± {100 * mcse:.1f} ({width.mean():.3f})")
            yield [CURVE_MODELS[model].label, setting[-1], str(len(runs)), *cells]


if __name__ == "__main__":
    print_machine()
    print(
        f"M = {REFITS}, B = {RESAMPLES}, {PATIENTS} patients. Coverage % ± Monte Carlo SE (mean"
        " width).\n"
    )
    print_table(
        ["Model", "Setting", "Replicates", "Naive", "KS", "Proportional", "Pointwise"], rows()
    )
