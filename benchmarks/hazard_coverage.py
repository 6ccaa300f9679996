"""Coverage of the blend's bands and effects, and of the smooth hazard under delayed entry."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from ipcwvar import DataWarning, SurvivalBlend
from ipcwvar.inputs.training import Training
from ipcwvar.models.explaining import effect, importance
from ipcwvar.models.hazard.curves import hazard_curve, usual_times
from ipcwvar.models.hazard.model import Blend, PiecewiseHazard
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.simulation.populations.population import Population
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.store import Arrays
from tests.known_effects import TAU, known_cohort, true_contrast

N, REPLICATES = 1000, 100
POPULATIONS = {"The thesis's, k = 1.5": thesis_population(0.3, 0.21, 1.5)} | {
    own.label: own for own in HAZARD_POPULATIONS.values()
}


def one_cohort(population: Population, index: int) -> list[float]:
    rng, patients, tau = (
        generator(0, "hazard coverage", index),
        population.panel(100),
        population.tau,
    )
    features, outcome = population.cohort(rng, N)
    fits, times = [Blend().fit(Training(features, outcome, tau), index)], usual_times([tau])
    truths = np.transpose([population.survival(patients, time) for time in times]).clip(
        1e-300, 1 - 1e-12
    )
    some = rng.choice(len(patients), 10, replace=False)
    curves = [(hazard_curve(fits, patients[[row]], times, 0.95, N), truths[row]) for row in some]
    band = np.mean(
        [((own.band_lower <= truth) & (truth <= own.band_upper)).all() for own, truth in curves]
    )
    pointwise = np.mean(
        [((own.lower <= truth) & (truth <= own.upper)).mean() for own, truth in curves]
    )

    entry = rng.uniform(-0.2 * tau, tau, N).clip(min=0)
    seen, model = entry < outcome.time, PiecewiseHazard()
    fit = model.fit(Training(features[seen], replace(outcome, entry=entry)[seen], tau), index)
    found = model.estimate(fit.predict(patients), ["posterior"], 0.95)["posterior"]
    return [
        band,
        pointwise,
        np.mean((found.lower <= truths[:, -1]) & (truths[:, -1] <= found.upper)),
    ]


def one_set_of_effects(index: int) -> list[float]:
    X, y = known_cohort(generator(0, "effects", index), N)
    fitted = SurvivalBlend(TAU, random_state=index).fit(X, y)._fitted
    contrasts = {name: effect(fitted, name, TAU, 0.95).contrasts.iloc[0] for name in sorted(X)}
    covered = [
        own.lower < true_contrast(X, name, own) < own.upper for name, own in contrasts.items()
    ]
    return [*covered, set(importance(fitted, TAU).index[-2:]) == {"noise", "colour"}]


def shares(name: str, replicate: partial[list[float]], count: int = REPLICATES) -> Iterator[str]:
    def run() -> Arrays:
        return {"shares": np.array([replicate(index) for index in range(count)], float)}

    for own in 100 * resumable(f"bands and effects {name}", run)["shares"].T:
        yield f"{own.mean():.1f} ± {own.std(ddof=1) / np.sqrt(count):.1f}"


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    print_machine()
    print_table(
        ["Population", "Blend: band", "Blend: pointwise", "Smooth hazard, delayed entry"],
        ([name, *shares(name, partial(one_cohort, own))] for name, own in POPULATIONS.items()),
    )
    print_table(
        [
            "Age",
            "Colour (no effect)",
            "Marker",
            "Noise",
            "Treated",
            "Both idle covariates rank last",
        ],
        [list(shares("effects", partial(one_set_of_effects), 4 * REPLICATES))],
    )
