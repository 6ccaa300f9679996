"""The fitted model behind the Python estimators, the commands and the pages."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.errors import InputError, counted, require_count, require_level
from ipcwvar.findings import Finding, Remedy
from ipcwvar.inputs.encoding import Encoder
from ipcwvar.inputs.notes import RowNotes
from ipcwvar.inputs.patients import NOT_IN_TRAINING, Patients
from ipcwvar.inputs.profile import CohortProfile
from ipcwvar.inputs.training import Training
from ipcwvar.lazy import lazy
from ipcwvar.models.censoring_guard import BEYOND_FOLLOW_UP, censoring_findings, row_note
from ipcwvar.models.cross_fitting import NO_FOLD, CrossFit
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.hazard.curves import hazard_curve, usual_times
from ipcwvar.models.model import Fit, Model, Tuning
from ipcwvar.models.predictions import Predictions
from ipcwvar.progress import portion
from ipcwvar.survival.censoring_pattern import CensoringPattern
from ipcwvar.survival.units import time_phrase


@dataclass(frozen=True, eq=False)
class FittedModel:
    """Holds the encoding, the fits and the rules for reading new rows.

    Making one only checks its parts. The work is done when it is first needed, and once.
    """

    recipe: Model
    encoder: Encoder
    training: Training | None  # a saved model has none
    horizons: tuple[float, ...]  # rising
    seed: int
    covariates: pd.DataFrame | None = None  # of the training patients, as they were read
    tune: bool = False
    reading: Mapping[str, Any] = field(default_factory=dict)  # how its table was read, by option

    def __post_init__(self) -> None:
        require_count("The seed", self.seed, 0)
        if self.training is not None:
            self.recipe.require_suited(self.training.outcome)
        if self.recipe.abilities.curves and self.training is not None:
            vars(self)["encoder"] = self.encoder.rounded()  # as it is saved
        if self.tune and not self.recipe.abilities.tuning:
            raise InputError(
                f"{self.recipe.label} has no settings to tune: tuning is for bagged trees.",
                Remedy.setting("Go on without tuning", tune=False),
            )

    @classmethod
    def restored(cls, profile: CohortProfile, fits: list[Fit], **fields: Any) -> "FittedModel":
        """From a file, without its patients."""
        fitted = cls(training=None, **fields)
        vars(fitted)["profile"] = profile
        fitted.cross_fit.kept[NO_FOLD] = fits
        return fitted

    def training_at(self, tau: float | None = None) -> Training:
        if self.training is None:
            raise InputError("A saved model holds no patients of its own. Give it some, as X.")
        return self.training.at(tau or self.training.tau)

    @lazy
    def profile(self) -> CohortProfile:
        training = self.training_at()
        covariates = (
            self.encoder.decode(training.features) if self.covariates is None else self.covariates
        )
        return CohortProfile.of(training, covariates, self.encoder, self.horizons)

    @lazy
    def usual_features(self) -> list[FloatArray]:
        """For each covariate, the values of its profile, encoded."""
        pairs = zip(self.encoder.names, self.profile.covariates, strict=True)
        return [
            self.encoder.only(name).encode(pd.DataFrame({name: own.values}))[0]
            for name, own in pairs
        ]

    def curve(
        self, patient: Patients, level: float, times: FloatArray | None = None
    ) -> pd.DataFrame:
        """One patient's, up to the last horizon, if the model has the ability."""
        fits: list[Any] = self.fits_for(patient)
        times = usual_times(self.horizons) if times is None else times
        return hazard_curve(
            fits, patient.features, times, require_level(level), self.profile.patients
        )

    @property
    def unit(self) -> str:
        return self.profile.unit if self.training is None else self.training.outcome.unit

    def phrase(self, time: float) -> str:
        return time_phrase(time, self.unit)

    def fits_for(self, patient: Patients) -> list[Fit]:
        """Those that predict this one patient. They are kept, so that editing needs no refit."""
        return self.cross_fit.fits(*self.cross_fit.folds_of(patient.training_rows).tolist())

    @lazy
    def tuning(self) -> Tuning | None:
        return self.recipe.tuned(self.training_at(), self.seed) if self.tune else None

    @property
    def model(self) -> Model:
        return self.tuning.model if self.tuning else self.recipe

    @property
    def n_folds(self) -> int:
        """0 if training patients are predicted in sample."""
        return 0 if self.folds is None else int(self.folds.max()) + 1

    @lazy
    def folds(self) -> IntArray | None:
        if self.training is None or not self.recipe.holds_out:
            return None
        return self.training.folds(self.recipe.n_folds(len(self.training)), self.seed)

    @lazy
    def cross_fit(self) -> CrossFit:
        return CrossFit(self.model, self.training, self.horizons, self.seed, self.folds)

    @lazy
    def findings(self) -> tuple[Finding, ...]:
        """Known before any fitting."""
        horizons = () if self.training is None else self.horizons
        found = (censoring_findings(self.recipe, self.training_at(tau)) for tau in horizons)
        # A later horizon's finding takes the place of an earlier one's, which it includes.
        return tuple({finding.kind: finding for own in found for finding in own}.values())

    def survival(self, patients: Patients) -> FloatArray:
        """Shape (horizons, patients)."""
        return self.cross_fit.survival(patients.features, patients.training_rows)

    def estimates(
        self, patients: Patients, methods: Sequence[str], level: float, tau: float
    ) -> dict[str, Estimate]:
        """Several methods at one horizon."""
        found = self.cross_fit.estimates(patients.features, patients.training_rows, methods, level)
        return {name: own[self.horizons.index(tau)] for name, own in found.by_method.items()}

    def predict(
        self, patients: Patients, method: str | None, level: float, rows: IntArray | None = None
    ) -> Predictions:
        """Training patients are cross-fitted if the model says so. Only ``rows`` get numbers."""
        method, level = self.recipe.require_method(method), require_level(level)
        rows = np.arange(len(patients)) if rows is None else rows
        tuning_share = 0.5 if self.tune else 0
        with portion(tuning_share):
            cross_fit = self.cross_fit
        with portion(1 - tuning_share):
            found = cross_fit.estimates(
                patients.features[rows], patients.training_rows[rows], [method], level
            )
        estimates = {
            tau: Estimate.scattered(len(patients), [(rows, own)])
            for tau, own in zip(self.horizons, found.by_method[method], strict=True)
        }
        notes = {tau: self._notes(patients, method, tau, own) for tau, own in estimates.items()}
        for own, finding in itertools.product(notes.values(), found.fit_findings):
            own.add(rows, finding.note)
        findings = (
            *found.fit_findings,
            *(self.tuning.findings if self.tuning else ()),
            *self._missing_intervals(list(estimates.values())),
        )
        settings = _merged(found.fit_settings)
        return Predictions(
            patients, self.model, method, level, estimates, notes, settings, findings
        )

    def influence(self, patient: Patients, tau: float) -> FloatArray:
        """How much each training row raises one patient's prediction."""
        require_influence(self.model)
        (fold,) = self.cross_fit.folds_of(patient.training_rows).tolist()
        fit = self.cross_fit.fits(fold, patient.features)[self.horizons.index(tau)]
        prediction: Any = fit.predict(patient.features)
        influence = np.zeros(len(self.training_at()))
        influence[self.cross_fit.learns_from(fold)] = prediction.influence()[0]
        return influence

    def _notes(self, patients: Patients, method: str, tau: float, estimate: Estimate) -> RowNotes:
        model, notes = self.model, RowNotes(len(patients))
        for sign, rows in (("negative", estimate.variance < 0), ("zero", estimate.variance == 0)):
            notes.add(rows, f"{sign} variance, so no interval: {model.if_no_interval}")
        notes.extend(patients.notes)
        if not model.holds_out:
            notes.add(patients.training_rows != NOT_IN_TRAINING, "scored in sample")
        if self.training is None:
            at = self.horizons.index(tau)
            pattern, has_events = (
                CensoringPattern((), tuple(self.profile.limits[at])),
                self.profile.survival[at] < 1,
            )
        else:
            pattern, has_events = (
                self.training.at(tau).censoring_pattern,
                bool(self.training.outcome.event_by(tau).any()),
            )
        notes.add(pattern.beyond_follow_up(patients.features), row_note(model), BEYOND_FOLLOW_UP)
        if not has_events:
            notes.add(slice(None), "no training patient had the event by the horizon")
        if remark := model.method_remark(method):
            notes.add(np.isfinite(estimate.survival), remark)
        return notes

    def _missing_intervals(self, estimates: list[Estimate]) -> list[Finding]:
        rows = np.flatnonzero(np.any([own.variance <= 0 for own in estimates], axis=0))
        sentence = (
            f"The variance is not positive for {counted(len(rows), 'patient')}, so their interval"
            f" is empty: {self.model.if_no_interval}."
        )
        finding = Finding("no interval", sentence, rows=tuple(rows.tolist()))
        return [finding] if len(rows) else []


def require_influence(model: Model) -> None:
    if not model.abilities.influence:
        raise InputError(
            "Influential patients are shown for bagged trees. Choose that model.",
            Remedy.see("model"),
        )


def _merged(settings: list[dict[str, Any]]) -> dict[str, str]:
    merged = {}
    for label in settings[0] if settings else ():
        low, *rest = sorted({own[label] for own in settings})
        merged[label] = f"{low} to {rest[-1]}" if rest else str(low)
    return merged
