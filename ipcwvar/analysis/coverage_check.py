"""Coverage on cohorts like the user's own, with a fitted model standing in for the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.spotlight import usual_methods
from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.training import Training
from ipcwvar.models.classifier.boosting import Boosting
from ipcwvar.models.cross_fitting import CrossFit
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.hazard.model import completed_outcomes
from ipcwvar.progress import advance, portion
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.replicates import Replicates, one_replicate
from ipcwvar.survival.outcome import CENSORED, COMPETING, EVENT, Outcome
from ipcwvar.survival.weights import CensoringCurve
from ipcwvar.threads import stream_threads

PANEL = 40
WHAT_IT_SHOWS = (
    "This shows whether the intervals would hold the truth if the truth were a boosted model "
    "fitted to your data, at your sample size, covariates and pattern of censoring."
    " It cannot show harm from "
    "what that model misses, from covariates that were not recorded, from censoring that depends "
    "on the outcome, or from future patients who differ from these. Low coverage here is a real "
    "warning; good coverage is reassurance, not proof."
)


@dataclass(frozen=True)
class CoverageCheck:
    results: Replicates
    truth: FloatArray
    beyond_follow_up: BoolArray  # of the panel


def stand_in_truth(training: Training, seed: int) -> FloatArray:
    """A boosted model's survival: a forest or a smooth model would flatter its own kind.

    Where weights do not hold, it learns from outcomes that a smooth hazard has completed.
    """
    learns_from = training
    if training.censoring_pattern.depends_on:
        is_free = generator(seed, "completed").random(len(training)) < completed_outcomes(
            training, seed
        )
        completed = Outcome(np.where(is_free, 2, 0.5) * training.tau, (~is_free).astype(np.int8))
        learns_from = replace(training, outcome=completed, censoring_model="kaplan-meier")
    return Boosting().fit(learns_from, seed).predict(training.features).survival


def simulate_outcome(training: Training, truth: FloatArray, rng: np.random.Generator) -> Outcome:
    """New outcomes, up to the horizon, for the same patients.

    ``truth`` decides who has the event. Event times and competing events are drawn from their
    weighted distributions in the cohort.
    """
    weights, size = training.checking_weights, len(training)

    def draw_like(rows: BoolArray) -> IntArray:
        shares = weights.shares * rows
        return rng.choice(len(rows), size, p=shares / shares.sum() if shares.any() else None)

    has_event = rng.random(size) >= truth
    model = weights.outcome[
        np.where(has_event, draw_like(weights.has_event), draw_like(~weights.has_event))
    ]
    competes = (model.status == COMPETING) & (model.time <= training.tau)
    status = np.select([has_event, competes], [EVENT, COMPETING], CENSORED)
    time = np.where(status == CENSORED, training.tau, model.time)
    leaves = _censoring_times(training, rng)
    return Outcome(np.minimum(time, leaves), np.where(leaves < time, CENSORED, status))


def _censoring_times(training: Training, rng: np.random.Generator) -> FloatArray:
    """As in the cohort: within each stratum that was followed alike, or by the Cox model."""
    patience, leaves = rng.random(len(training)), np.empty(len(training))
    curves = [(rows, CensoringCurve(training.outcome[rows])) for rows in training.censoring_strata]
    if (risk := training.censoring.risk) is not None and not training.censoring_pattern.limits:
        patience, curves = patience ** (1 / risk), [(np.arange(len(training)), training.censoring)]
    for rows, curve in curves:
        times = curve.outcome.time
        steps = np.unique(times[curve.outcome.censored_before(training.tau)])
        staying, last = curve.before(np.nextafter(steps, np.inf)), times.max()
        leaves[rows] = np.append(steps, last if last < training.tau else np.inf)[
            np.searchsorted(-staying, -patience[rows])
        ]
    return leaves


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
    if training.outcome.entry is not None:
        raise InputError(
            "This check cannot simulate delayed entry. See the docs on accuracy for it."
        )
    results = done.results.first(replicates) if done else Replicates({})
    if done:
        on_update(replace(done, results=results))
    with portion(0.05):
        truth = stand_in_truth(training, seed)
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

    check, reused = (
        CoverageCheck(
            results,
            truth[panel],
            training.censoring_pattern.beyond_follow_up(training.features[panel]),
        ),
        len(results) / replicates,
    )
    advance(0.95 * reused)
    with portion(0.95 * (1 - reused)):
        for result in stream_threads(replicate, range(len(results), replicates)):
            check = replace(check, results=Replicates.joined([check.results, result]))
            on_update(check)
    return check
