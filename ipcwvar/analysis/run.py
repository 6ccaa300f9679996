"""The analysis of a cohort: every patient's survival probability and interval."""

import copy
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.analysis.causes import one_for_each_cause
from ipcwvar.analysis.settings import Settings
from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.checks import Summary, summarise
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.cohort.follow_up import adding_likely_cause
from ipcwvar.errors import require_level
from ipcwvar.findings import Finding, Severity
from ipcwvar.inputs.patients import Patients
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.memory import memory_phrase
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.model import Model
from ipcwvar.models.predictions import Predictions
from ipcwvar.models.self_check import check_answer, quick_validations, unexplained
from ipcwvar.models.trained import TrainedModel
from ipcwvar.models.validation import Validation
from ipcwvar.progress import rough_duration
from ipcwvar.survival.weights import survival_curve

_LARGE_JOB_MB = 500


@dataclass(frozen=True, eq=False)
class Analysis:
    """A cohort and settings that have passed their checks. It is fitted when first asked."""

    cohort: Cohort
    settings: Settings
    fitted: TrainedModel
    method: str
    summary: Summary
    tau: float  # the horizon in view, one of the fitted model's

    @classmethod
    def of(cls, cohort: Cohort, settings: Settings) -> "Analysis":
        """Return the analysis with its last horizon in view, or raise if the two do not suit."""
        method = settings.model.require_method(settings.method)
        require_level(settings.level)
        with adding_likely_cause(cohort.follow_up.findings):
            horizons = cohort.outcome.require_horizons(settings.tau)
            fitted = TrainedModel.of(
                cohort,
                settings.model,
                horizons,
                settings.censoring_model,
                seed=settings.seed,
                tune=settings.tune,
                reading=cohort.reading,
            )
        summary = summarise(cohort, fitted.training, horizons, fitted.coding)
        return cls(cohort, settings, fitted, method, summary, horizons[-1])

    @property
    def training(self) -> Training:
        """The training set, at the horizon in view."""
        return self.fitted.training.at(self.tau)

    def at(self, tau: float) -> "Analysis":
        """Return the analysis with another of its horizons in view. It shares the work so far."""
        if tau == self.tau:
            return self
        in_view = copy.copy(self)  # unlike `replace`, this keeps the lazy attributes
        object.__setattr__(in_view, "tau", tau)
        return in_view

    @property
    def findings(self) -> list[Finding]:
        """The findings on the cohort and its censoring, which are known before any fitting."""
        return one_for_each_cause([*self.fitted.findings, *self.summary.findings])

    @lazy
    def predictions(self) -> Predictions:
        """The predictions for every row of the file.

        A row that is left out of the fit is predicted like a new patient, or gets NaN if all its
        covariates are missing.
        """
        patients = self.cohort.patients
        rows_with_covariates = np.flatnonzero(patients.covariates.notna().any(axis=1))
        rows = np.union1d(rows_with_covariates, self.cohort.fitted_rows)
        return self.fitted.predict(patients, self.method, self.settings.level, rows)

    @property
    def survival(self) -> FloatArray:
        """The training patients' predicted survival at the horizon in view, in their order."""
        return self.predictions.estimates[self.tau].survival[self.cohort.fitted_rows]

    @property
    def survival_out_of_fold(self) -> FloatArray:
        """Like `survival`, but each from the fit without their own fold. It needs folds."""
        fitted = self.fitted
        is_what_is_shown = (
            fitted.is_cross_fitted
            and self.cohort.sample.counts is None  # each copy is in a fold of their own
            and bool(np.all(fitted.cross_fit.scoring_folds == fitted.folds))
        )
        if is_what_is_shown:
            return self.survival
        return np.asarray(fitted.survival_out_of_fold[fitted.horizons.index(self.tau)])

    @property
    def cohort_survival(self) -> float:
        """The cohort's observed chance of being event-free at the horizon in view."""
        return float(survival_curve(self.cohort.outcome, np.array([self.tau]))[0])

    @property
    def horizon_phrase(self) -> str:
        """The horizon in view, in words, with the condition of any landmark."""
        return self.fitted.horizon_phrase(self.tau)

    def run(self) -> "Analysis":
        """Fit and predict now, not when a result is first read, and return the analysis."""
        self.fitted.require_memory(for_everyone=True)
        _ = self.predictions, self.findings_after_fitting
        return self

    @lazy
    def findings_after_fitting(self) -> list[Finding]:
        """The findings that are known only after fitting, unless `findings` has their cause."""
        later = [*self.check_answer(cross_fitted=True), *self.predictions.findings]
        worth_saying = one_for_each_cause([*later, *self.findings])
        return [finding for finding in later if finding in worth_saying]

    def check_answer(self, *, cross_fitted: bool) -> list[Finding]:
        """Return where held-out predictions contradict the cohort, or look too good to be true.

        They are those that are shown if ``cross_fitted``, and if the model holds patients out.
        """
        is_shown = cross_fitted and self.fitted.n_folds and not self.cohort.sample.has_large_counts
        validations = self.shown_validations() if is_shown else quick_validations(self.fitted)
        return unexplained(check_answer(self.fitted, validations), self.findings)

    def shown_validations(self) -> dict[float, Validation]:
        """Return the validation of the training patients' cross-fitted predictions, by horizon."""
        _ = self.predictions  # worked out once, for the views below to share
        views = [self.at(tau) for tau in self.fitted.horizons]
        level = self.settings.level
        folds = self.fitted.folds
        return {
            view.tau: Validation(view.training, view.survival_out_of_fold, level, folds=folds)
            for view in views
        }

    def predict(self, patients: Patients) -> Predictions:
        """Return the predictions for any patients, under the analysis's method and level."""
        return self.fitted.predict(patients, self.method, self.settings.level)

    def estimates(self, patients: Patients, methods: Sequence[str]) -> dict[str, Estimate]:
        """Return the patients' estimates at the horizon in view, by method."""
        return self.fitted.estimates(patients, methods, self.settings.level, self.tau)

    def as_on_pages(self) -> "Analysis":
        """Return the analysis as pages and reports show it. It shares the fits.

        Under the blend and the smooth hazard, the fit to everyone then predicts every patient.
        """
        fitted = self.fitted.as_on_pages()
        if fitted.is_cross_fitted != self.fitted.is_cross_fitted:
            return replace(self, fitted=fitted)
        shown = copy.copy(self)  # its predictions stay as they are
        object.__setattr__(shown, "fitted", fitted)
        return shown

    def with_method(self, method: str | None) -> "Analysis":
        """Return the analysis under another method. It shares the fits, and any tuning."""
        settings = replace(self.settings, method=method)
        return replace(self, settings=settings, method=settings.model.require_method(method))

    def with_model(self, model: Model) -> "Analysis":
        """Return the analysis under another model, untuned and with its default method."""
        settings = replace(self.settings, model=model, method=None, tune=False)
        fitted = replace(self.fitted, recipe=model, tune=False)
        return replace(self, settings=settings, fitted=fitted, method=model.default_method)

    def cost_notice(self, *, new_only: bool = False) -> Finding | None:
        """Return a notice if the job is costly. ``new_only`` spares the cross-fitting."""
        n_folds = 0 if new_only else self.fitted.n_folds
        notice = self.settings.model.cost_notice(self.training, self.method, n_folds)
        megabytes = self.fitted.peak_megabytes(for_everyone=not new_only)
        if notice or megabytes < _LARGE_JOB_MB:
            return notice
        seconds = max(n_folds, 1) * self.settings.model.fit_seconds(self.training)
        sentence = (
            f"This is a large job. It needs about {memory_phrase(megabytes)} of memory, and roughly"
            f" {rough_duration(seconds)}."
        )
        return Finding("cost", sentence, severity=Severity.NOTE)
