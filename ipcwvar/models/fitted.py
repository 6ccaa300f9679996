"""The fitted model behind the Python estimators, the commands and the pages."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ipcwvar.arrays import FloatArray, IntArray
from ipcwvar.data.encoding import Encoder
from ipcwvar.data.notes import RowNotes
from ipcwvar.data.patients import NOT_IN_TRAINING, Patients
from ipcwvar.data.training import Training
from ipcwvar.errors import InputError, counted, require_count, require_level
from ipcwvar.findings import Finding, Remedy
from ipcwvar.lazy import lazy
from ipcwvar.models.cross_fitting import CrossFit
from ipcwvar.models.estimate import Estimate
from ipcwvar.models.model import Model, Tuning
from ipcwvar.models.predictions import Predictions
from ipcwvar.progress import portion


@dataclass(frozen=True, eq=False)
class FittedModel:
    """Holds the encoding, the fits and the rules for reading new rows.

    Making one only checks its parts. The work is done when it is first needed, and once.
    """

    recipe: Model
    encoder: Encoder
    training: Training
    horizons: tuple[float, ...]  # rising
    seed: int
    tune: bool = False
    reading: Mapping[str, Any] = field(default_factory=dict)  # how its table was read, by option

    def __post_init__(self) -> None:
        require_count("The seed", self.seed, 0)
        self.recipe.require_suited(self.training.outcome)
        if self.tune and not self.recipe.abilities.tuning:
            raise InputError(
                f"{self.recipe.label} has no settings to tune: tuning is for bagged trees.",
                Remedy.setting("Go on without tuning", tune=False),
            )

    @lazy
    def tuning(self) -> Tuning | None:
        return self.recipe.tuned(self.training, self.seed) if self.tune else None

    @property
    def model(self) -> Model:
        return self.tuning.model if self.tuning else self.recipe

    @property
    def n_folds(self) -> int:
        """0 if training patients are predicted in sample."""
        return 0 if self.folds is None else int(self.folds.max()) + 1

    @lazy
    def folds(self) -> IntArray | None:
        if not self.recipe.holds_out:
            return None
        return self.training.folds(self.recipe.n_folds(len(self.training)), self.seed)

    @lazy
    def cross_fit(self) -> CrossFit:
        return CrossFit(self.model, self.training, self.horizons, self.seed, self.folds)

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
        influence = np.zeros(len(self.training))
        influence[self.cross_fit.learns_from(fold)] = prediction.influence()[0]
        return influence

    def _notes(self, patients: Patients, method: str, tau: float, estimate: Estimate) -> RowNotes:
        model, notes = self.model, RowNotes(len(patients))
        for sign, rows in (("negative", estimate.variance < 0), ("zero", estimate.variance == 0)):
            notes.add(rows, f"{sign} variance, so no interval: {model.if_no_interval}")
        notes.extend(patients.notes)
        if not model.holds_out:
            notes.add(patients.training_rows != NOT_IN_TRAINING, "scored in sample")
        if not self.training.outcome.event_by(tau).any():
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
