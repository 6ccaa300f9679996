"""The analysis of a cohort: every patient's survival probability and interval.

It keeps the data and the results, but no fitted model: any fit can be made again from the seed.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ipcwvar.arrays import IntArray
from ipcwvar.errors import InputError, counted, require_count, require_level
from ipcwvar.lazy import lazy
from ipcwvar.models.catalogue import ModelChoice
from ipcwvar.models.held_out import IN_SAMPLE_NOTE, scoring_folds, training_estimates
from ipcwvar.models.methods import estimate, require_method
from ipcwvar.models.model import Estimate, Model
from ipcwvar.models.notes import RowNotes
from ipcwvar.models.results import interval_frame
from ipcwvar.models.training import Training
from ipcwvar.progress import portion
from ipcwvar.registry.checks import Summary, summarise
from ipcwvar.registry.cohort import Cohort, Patients
from ipcwvar.registry.options import Settings
from ipcwvar.registry.tuning import TUNING_WARNING, Tuning, tune_trees

RESULT_COLUMNS = ["id", "survival", "se", "lower", "upper", "method", "note"]
ENOUGH_TREES_SHARE = 0.25


@dataclass(frozen=True, eq=False)
class Plan:
    """A cohort and settings that have passed their checks, before any fitting."""

    cohort: Cohort
    settings: Settings
    training: Training
    model: Model
    method: str
    summary: Summary

    @lazy
    def folds(self) -> IntArray | None:
        return scoring_folds(self.model, self.training, self.settings.seed)

    def estimates(self, rows: IntArray, methods: list[str]) -> dict[str, Estimate]:
        """For ``rows`` of the training data."""
        known = self.model, self.training, self.settings.seed, self.folds
        return training_estimates(*known, rows, methods, self.settings.level).estimates

    def with_model(self, choice: ModelChoice) -> "Plan":
        model = choice.build()
        settings = replace(self.settings, model=choice, method=None, tune=False)
        return replace(self, settings=settings, model=model, method=model.default_method)


def plan_analysis(cohort: Cohort, settings: Settings) -> Plan:
    model = settings.model.build()
    method = require_method(model.name, settings.method or model.default_method)
    require_level(settings.level)
    require_count("The seed", settings.seed, 0)
    if settings.tune and model.name != "trees":
        raise InputError("Tuning (--tune) is for bagged trees. Boosting always tunes itself.")
    training = cohort.training(settings.tau, settings.censoring_model)
    return Plan(cohort, settings, training, model, method, summarise(cohort, training))


@dataclass(frozen=True, eq=False)
class Results:
    patients: Patients
    estimate: Estimate
    table: pd.DataFrame  # RESULT_COLUMNS, one row for each row of the file
    settings: dict[str, str]  # of the fit, by label
    warnings: list[str]

    @property
    def noise_share(self) -> float:
        """The median share of Monte Carlo noise; NaN if the method does not measure it."""
        shares = self.estimate.noise_share[np.isfinite(self.estimate.noise_share)]
        return float(np.median(shares)) if len(shares) else np.nan


@dataclass(frozen=True, eq=False)
class Analysis:
    plan: Plan  # its model has any tuned settings
    results: Results
    tuning: Tuning | None


def tuned(plan: Plan) -> tuple[Plan, Tuning | None]:
    if not plan.settings.tune:
        return plan, None
    choice = plan.settings.model
    with portion(0.5):
        tuning = tune_trees(choice.preset, plan.training, plan.settings.seed)
    return replace(
        plan, model=replace(choice, trees=choice.trees.over(tuning.best)).build()
    ), tuning


def analyse(plan: Plan) -> Analysis:
    """Score every row. Those left out of the fit are scored like new patients."""
    plan, tuning = tuned(plan)
    cohort, settings, patients = plan.cohort, plan.settings, plan.cohort.patients
    others = np.setdiff1d(
        np.flatnonzero(patients.covariates.notna().any(axis=1)), cohort.fitted_rows
    )
    left = 0.5 if tuning else 1.0
    with portion(left * (0.85 if len(others) else 1)):
        known = plan.model, plan.training, settings.seed, plan.folds
        scored = training_estimates(
            *known, np.arange(len(plan.training)), [plan.method], settings.level
        )
    parts = [(cohort.fitted_rows, scored.estimates[plan.method])]
    if len(others):
        with portion(left * 0.15):
            fit = plan.model.fit(plan.training, settings.seed, patients.features[others])
            scores = fit.score(patients.features[others])
            parts.append((others, estimate(scores, [plan.method], settings.level)[plan.method]))
    notes = RowNotes(len(patients.ids))
    notes.add(slice(None), patients.notes.texts)
    notes.add(cohort.fitted_rows, "" if plan.model.holds_out else IN_SAMPLE_NOTE)
    everyone = Estimate.scattered(len(patients.ids), parts)
    results = _results(
        plan, replace(patients, notes=notes), everyone, scored.settings, scored.notes
    )
    return Analysis(plan, results, tuning)


def score_new(plan: Plan, patients: Patients) -> Results:
    """Score patients that the model has not seen, under a `tuned` plan."""
    with portion(0.4):
        fit = plan.model.fit(plan.training, plan.settings.seed, patients.features)
    with portion(0.6):
        found = estimate(fit.score(patients.features), [plan.method], plan.settings.level)
    settings = {label: str(value) for label, value in fit.settings.items()}
    return _results(plan, patients, found[plan.method], settings, patients.warnings + fit.notes)


def _results(
    plan: Plan,
    patients: Patients,
    found: Estimate,
    settings: dict[str, str],
    notes: tuple[str, ...],
) -> Results:
    table = interval_frame(plan.model, plan.method, found, patients.notes)
    table = table.assign(id=patients.ids.to_numpy(object), method=plan.method)[RESULT_COLUMNS]
    warnings = [*notes, *[TUNING_WARNING] * plan.settings.tune]
    if without := int(np.sum(found.variance <= 0)):
        warnings.append(
            f"The variance is not positive for {counted(without, 'patient')}, so their interval "
            "is empty. With bagged trees, ijk-stable always gives one."
        )
    return Results(patients, found, table, settings, warnings)


def trees_verdict(results: Results) -> str:
    """Whether there are enough trees; empty if the method cannot tell."""
    share = results.noise_share
    if np.isnan(share):
        return ""
    verdict = "There are enough trees" if share <= ENOUGH_TREES_SHARE else "More trees would help"
    return f"{verdict}: Monte Carlo noise is {share:.0%} of the median patient's standard error."
