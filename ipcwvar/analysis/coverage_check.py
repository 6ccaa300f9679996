"""Coverage on cohorts like the user's own, with a fitted model standing in for the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.spotlight import usual_methods
from ipcwvar.arrays import BoolArray, FloatArray
from ipcwvar.data.training import Training
from ipcwvar.errors import InputError
from ipcwvar.models.classifier.boosting import Boosting
from ipcwvar.models.cross_fitting import CrossFit
from ipcwvar.models.estimate import Estimate
from ipcwvar.progress import advance, portion
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.replicates import Replicates, one_replicate
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome
from ipcwvar.threads import stream_threads

PANEL = 40
WHAT_IT_SHOWS = (
    "This shows whether the intervals would hold the truth if the truth were a boosted model "
    "fitted to your data, at your sample size, covariates and censoring. It cannot show harm from "
    "what that model misses, from covariates that were not recorded, from censoring that depends "
    "on the outcome, or from future patients who differ from these. Low coverage here is a real "
    "warning; good coverage is reassurance, not proof."
)


@dataclass(frozen=True)
class CoverageCheck:
    results: Replicates
    truth: FloatArray


def simulate_outcome(training: Training, truth: FloatArray, rng: np.random.Generator) -> Outcome:
    """New outcomes, up to the horizon, for the same patients.

    ``truth`` decides who has the event. Event times, competing events and censoring are drawn
    from their weighted distributions in the cohort.
    """
    outcome, weights, size = training.outcome, training.weights, len(training)

    def draw_like(rows: BoolArray) -> np.ndarray:
        return rng.choice(size, size, p=weights.raw * rows / (weights.raw @ rows))

    has_event = rng.random(size) >= truth
    model = np.where(has_event, draw_like(~weights.event_free), draw_like(weights.event_free))
    competes = (outcome.status[model] == COMPETING) & (outcome.time[model] <= training.tau)
    status = np.select([has_event, competes], [EVENT, COMPETING], CENSORED)
    time = np.where(status == CENSORED, training.tau, outcome.time[model])

    steps = np.unique(outcome.time[outcome.censored_before(training.tau)])
    staying = training.censoring.before(np.nextafter(steps, np.inf))
    risk = training.censoring.risk
    patience = rng.random(size) ** (1 if risk is None else 1 / risk)
    leaves = np.append(steps, np.inf)[np.searchsorted(-staying, -patience)]
    return Outcome(np.minimum(time, leaves), np.where(leaves < time, CENSORED, status))


def check_coverage(
    analysis: Analysis,
    replicates: int,
    on_update: Callable[[CoverageCheck], None] = lambda _: None,
    *,
    done: CoverageCheck | None = None,
) -> CoverageCheck:
    """Rerun the analysis on simulated cohorts, for a panel of the training patients.

    The cohorts of ``done``, an earlier check of the same analysis, are not run again.
    """
    training, seed, methods = analysis.training, analysis.settings.seed, usual_methods(analysis)
    model, folds = analysis.fitted.model, analysis.fitted.folds
    results = done.results.first(replicates) if done else Replicates({})
    if done:
        on_update(replace(done, results=results))
    with portion(0.05):
        # Neither a forest nor the smooth pilot of ijk-stable: either would flatter the trees.
        truth = Boosting().fit(training, seed).predict(training.features).survival
    shuffled = generator(seed, "panel").permutation(len(training))
    if folds is not None:  # as few folds as possible, since each needs its own fit
        shuffled = shuffled[np.argsort(folds[shuffled], kind="stable")]
    panel = shuffled[:PANEL]

    def replicate(index: int) -> Replicates:
        cohort = replace(
            training, outcome=simulate_outcome(training, truth, generator(seed, "check", index))
        )
        cross_fit = CrossFit(model, cohort, (cohort.tau,), derive_seed(seed, "check", index), folds)
        try:
            all_found = cross_fit.estimates(
                cohort.features[panel], panel, methods, analysis.settings.level
            )
            found = {name: own[0] for name, own in all_found.by_method.items()}
        except InputError:  # counted as a failed fit
            found = dict.fromkeys(methods, Estimate.scattered(len(panel), []))
        return one_replicate({model.name: (found[methods[0]].survival, np.nan)}, found)

    check, reused = CoverageCheck(results, truth[panel]), len(results) / replicates
    advance(0.95 * reused)
    with portion(0.95 * (1 - reused)):
        for result in stream_threads(replicate, range(len(results), replicates)):
            check = replace(check, results=Replicates.joined([check.results, result]))
            on_update(check)
    return check
