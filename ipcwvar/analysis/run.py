"""The analysis of a cohort: every patient's survival probability and interval."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ipcwvar.analysis.settings import Settings
from ipcwvar.arrays import FloatArray
from ipcwvar.cohort.checks import Summary, summarise
from ipcwvar.cohort.cohort import Cohort
from ipcwvar.data.patients import Patients
from ipcwvar.data.training import Training
from ipcwvar.errors import require_level
from ipcwvar.findings import Finding
from ipcwvar.lazy import lazy
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.fitted import FittedModel
from ipcwvar.models.model import Model
from ipcwvar.models.predictions import Predictions


@dataclass(frozen=True, eq=False)
class Analysis:
    """A cohort and settings that have passed their checks. It is fitted when first asked."""

    cohort: Cohort
    settings: Settings
    fitted: FittedModel
    method: str
    summary: Summary

    @classmethod
    def of(cls, cohort: Cohort, settings: Settings) -> "Analysis":
        method = settings.model.require_method(settings.method)
        require_level(settings.level)
        training = cohort.training(settings.tau, settings.censoring_model)
        fitted = FittedModel(
            settings.model,
            cohort.encoder,
            training,
            (training.tau,),
            settings.seed,
            tune=settings.tune,
            reading=cohort.reading,
        )
        return cls(cohort, settings, fitted, method, summarise(cohort, training))

    @property
    def training(self) -> Training:
        return self.fitted.training

    @property
    def tau(self) -> float:
        return self.training.tau

    @lazy
    def predictions(self) -> Predictions:
        """For every row. Those left out of the fit are predicted like new patients."""
        patients = self.cohort.patients
        described = np.flatnonzero(patients.covariates.notna().any(axis=1))
        rows = np.union1d(described, self.cohort.fitted_rows)
        return self.fitted.predict(patients, self.method, self.settings.level, rows)

    @property
    def survival(self) -> FloatArray:
        """Of the training patients, in their order."""
        return self.predictions.estimates[self.tau].survival[self.cohort.fitted_rows]

    def run(self) -> "Analysis":
        """Do the work now."""
        _ = self.predictions
        return self

    def predict(self, patients: Patients) -> Predictions:
        return self.fitted.predict(patients, self.method, self.settings.level)

    def estimates(self, patients: Patients, methods: Sequence[str]) -> dict[str, Estimate]:
        return self.fitted.estimates(patients, methods, self.settings.level, self.tau)

    def with_model(self, model: Model) -> "Analysis":
        settings = replace(self.settings, model=model, method=None, tune=False)
        fitted = replace(self.fitted, recipe=model, tune=False)
        return Analysis(self.cohort, settings, fitted, model.default_method, self.summary)

    def cost_notice(self, *, new_only: bool = False) -> Finding | None:
        n_folds = 0 if new_only else self.fitted.n_folds
        return self.settings.model.cost_notice(self.training, self.method, n_folds)
