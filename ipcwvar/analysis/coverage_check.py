"""Coverage on cohorts like the user's own, with a fitted model standing in for the truth."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ipcwvar.analysis.run import Analysis
from ipcwvar.analysis.simulated_outcomes import simulate_outcome, stand_in_truth
from ipcwvar.analysis.spotlight import usual_methods
from ipcwvar.arrays import BoolArray, FloatArray, IntArray
from ipcwvar.errors import InputError
from ipcwvar.inputs.coding import Coding
from ipcwvar.models.cross_fitting import CrossFit
from ipcwvar.models.estimate import Estimate
from ipcwvar.progress import advance, portion
from ipcwvar.seeds import derive_seed, generator
from ipcwvar.simulation.replicates import Replicates, one_replicate
from ipcwvar.threads import stream_threads

PANEL_SIZE = 40  # the number of training patients whose intervals are checked
WHAT_IT_SHOWS = (
    "This shows whether the intervals would hold the truth if the truth were a boosted model "
    "fitted to your data, at your sample size, covariates, gaps and pattern of censoring."
    " It cannot show harm from "
    "what that model misses, from covariates that were not recorded, from censoring that depends "
    "on the outcome, or from future patients who differ from these. Low coverage here is a real "
    "warning; good coverage is reassurance, not proof."
)

# Rough shares of the check's time, for the progress bar.
_TRUTH_SHARE = 0.05
_REPLICATES_SHARE = 0.95


@dataclass(frozen=True)
class CoverageCheck:
    """A panel of patients' intervals in the simulated cohorts so far, and what they should hold."""

    results: Replicates
    truth: FloatArray  # the panel's survival
    beyond_follow_up: BoolArray  # who in the panel could not have been followed to the horizon
    has_gap: BoolArray  # who in the panel lacks a covariate


def require_simulable(analysis: Analysis) -> None:
    """Refuse a study design that the check cannot simulate."""
    outcome = analysis.training.outcome
    designs = {
        "delayed entry": outcome.entry,
        "sampling weights": outcome.weight,
        "clusters": outcome.cluster,
    }
    if present := [label for label, values in designs.items() if values is not None]:
        raise InputError(
            f"This check cannot simulate {' or '.join(present)}. The docs on accuracy give the"
            " coverage under such designs, and the Accuracy tab allows for them."
        )


def check_coverage(
    analysis: Analysis,
    replicates: int,
    on_update: Callable[[CoverageCheck], None] = lambda _: None,
    *,
    done: CoverageCheck | None = None,
) -> CoverageCheck:
    """Rerun the analysis on simulated cohorts, and return the intervals of a panel of patients.

    ``on_update`` gets the check after each cohort. The cohorts of ``done``, an earlier check of
    the same analysis, are not run again.
    """
    training = analysis.training
    require_simulable(analysis)
    _ = analysis.fitted.model  # any tuning is done now, not by each thread
    reused = Replicates({})
    if done:
        reused = done.results.first(replicates)
        on_update(replace(done, results=reused))
    with portion(_TRUTH_SHARE):
        truth = stand_in_truth(training, analysis.settings.seed)
    panel = _choose_panel(analysis)
    beyond_follow_up = training.censoring_pattern.beyond_follow_up(training.features[panel])
    has_gap = np.asarray(np.isnan(training.matrix(Coding.VALUES)[panel]).any(axis=1))
    check = CoverageCheck(reused, truth[panel], beyond_follow_up, has_gap)

    reused_share = len(reused) / replicates
    advance(_REPLICATES_SHARE * reused_share)
    run_replicate = partial(_run_replicate, analysis, truth, panel)
    with portion(_REPLICATES_SHARE * (1 - reused_share)):
        for replicate in stream_threads(run_replicate, range(len(reused), replicates)):
            check = replace(check, results=Replicates.joined([check.results, replicate]))
            on_update(check)
    return check


def _choose_panel(analysis: Analysis) -> IntArray:
    """Return random training rows, from as few folds as possible, since each needs its own fit."""
    rows = generator(analysis.settings.seed, "panel").permutation(len(analysis.training))
    folds = analysis.fitted.folds
    if folds is not None:
        rows = rows[np.argsort(folds[rows], kind="stable")]
    return rows[:PANEL_SIZE]


def _run_replicate(
    analysis: Analysis, truth: FloatArray, panel: IntArray, index: int
) -> Replicates:
    """Return the panel's estimates in the simulated cohort of this index."""
    seed = analysis.settings.seed
    model = analysis.fitted.model
    methods = usual_methods(analysis)
    outcome = simulate_outcome(analysis.training, truth, generator(seed, "check", index))
    cohort = replace(analysis.training, outcome=outcome)
    fit_seed = derive_seed(seed, "check", index)
    cross_fit = CrossFit(model, cohort, (cohort.tau,), fit_seed, analysis.fitted.folds)
    try:
        by_method, _, _ = cross_fit.estimates(
            cohort.matrix(model.coding)[panel], panel, methods, analysis.settings.level
        )
        estimates = {method: by_horizon[0] for method, by_horizon in by_method.items()}
    except InputError:  # counted as a failed fit
        estimates = dict.fromkeys(methods, Estimate.scattered(len(panel), []))
    survival = estimates[methods[0]].survival
    no_brier_score = np.nan
    return one_replicate({model.name: (survival, no_brier_score)}, estimates)
