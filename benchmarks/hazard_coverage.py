"""Coverage of the blend's bands and effects, and of the smooth hazard under delayed entry."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.common import print_machine, print_table, resumable
from benchmarks.scenarios import PANEL_SIZE, REPLICATES
from ipcwvar import DataWarning, SurvivalBlend
from ipcwvar.arrays import FloatArray
from ipcwvar.inputs.training import Training
from ipcwvar.models.bands import usual_times
from ipcwvar.models.explaining import effect, importance
from ipcwvar.models.hazard.model import Blend, PiecewiseHazard
from ipcwvar.seeds import generator
from ipcwvar.simulation.populations.curve import CurvePopulation
from ipcwvar.simulation.populations.hazards import HAZARD_POPULATIONS
from ipcwvar.simulation.populations.thesis import thesis_population
from ipcwvar.threads import map_threads
from tests.known_effects import TAU, known_cohort, true_contrast

N = 1000
CURVES_A_COHORT = 10
POPULATIONS = {"The thesis's, k = 1.5": thesis_population(0.3, 0.21, 1.5)} | {
    population.label: population for population in HAZARD_POPULATIONS.values()
}
EFFECTS = ["Age", "Colour (no effect)", "Marker", "Noise", "Treated"]


def _true_survival(population: CurvePopulation, patients: FloatArray, time: float) -> FloatArray:
    return population.survival(patients, time).clip(1e-300, 1 - 1e-12)  # as the limits are


def curve_and_entry_coverage(population: CurvePopulation, index: int) -> list[float]:
    """Return one cohort's coverage by bands, by pointwise intervals, and under delayed entry."""
    rng = generator(0, "hazard coverage", index)
    panel = population.panel(PANEL_SIZE)
    tau = population.tau
    features, outcome = population.cohort(rng, N)

    fit = Blend().fit(Training(features, outcome, tau), index)
    times = usual_times([tau])
    truths = np.transpose([_true_survival(population, panel, time) for time in times])
    by_band = []
    by_pointwise = []
    for row in rng.choice(len(panel), CURVES_A_COHORT, replace=False):
        curve = fit.curve([fit], panel[[row]], times, 0.95, N)
        truth = truths[row]
        by_band.append(((curve.band_lower <= truth) & (truth <= curve.band_upper)).all())
        by_pointwise.append(((curve.lower <= truth) & (truth <= curve.upper)).mean())

    entry = rng.uniform(-0.2 * tau, tau, N).clip(min=0)
    is_seen = entry < outcome.time
    training = Training(features, replace(outcome, entry=entry), tau)[is_seen]
    model = PiecewiseHazard()
    (estimate,) = model.estimate(
        model.fit(training, index).predict(panel), ["posterior"], 0.95
    ).values()
    with_entry = (estimate.lower <= truths[:, -1]) & (truths[:, -1] <= estimate.upper)
    return [np.mean(by_band), np.mean(by_pointwise), with_entry.mean()]


def effect_coverage(index: int) -> list[float]:
    """Return whether each effect is covered in one cohort, and whether the idle ones rank last."""
    X, y = known_cohort(generator(0, "effects", index), N)
    fitted = SurvivalBlend(TAU, random_state=index).fit(X, y)._fitted
    covered = []
    for name in sorted(X):
        contrast = effect(fitted, name, TAU, 0.95).contrasts.iloc[0]
        covered.append(contrast.lower < true_contrast(X, name, contrast) < contrast.upper)
    return [*covered, set(importance(fitted, TAU).index[-2:]) == {"noise", "colour"}]


def percentages(name: str, replicate: Callable[[int], list[float]], count: int) -> Iterator[str]:
    """Yield the mean of each of a replicate's figures, with its Monte Carlo SE."""
    stored = resumable(
        f"bands and effects {name}",
        lambda: {"shares": np.array(map_threads(replicate, range(count)), float)},
    )
    for figures in 100 * stored["shares"].T:
        yield f"{figures.mean():.1f} [{figures.std(ddof=1) / np.sqrt(count):.1f}]"


if __name__ == "__main__":
    warnings.simplefilter("ignore", DataWarning)
    print_machine()
    print_table(
        ["Population", "Blend: band", "Blend: pointwise", "Smooth hazard, delayed entry"],
        (
            [name, *percentages(name, partial(curve_and_entry_coverage, population), REPLICATES)]
            for name, population in POPULATIONS.items()
        ),
    )
    print_table(
        [*EFFECTS, "Both idle covariates rank last"],
        [list(percentages("effects", effect_coverage, 4 * REPLICATES))],
    )
